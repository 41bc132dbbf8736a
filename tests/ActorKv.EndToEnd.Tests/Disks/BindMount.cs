namespace ActorKv.EndToEnd.Tests.Disks;

/// <summary>One directory mounted on another, as a container's volume is. Making one may skip the test.</summary>
internal sealed class BindMount : IDisposable
{
    private readonly string _source;
    private readonly string _target;
    private bool _isMounted;

    public BindMount(string source, string target)
    {
        (_source, _target) = (source, target);
        Skip.IfNot(Environment.IsPrivilegedProcess, "Mounting needs root.");
        Mount();
    }

    public void Mount()
    {
        (int exitCode, string output) = Shell.Run($"mount --bind {_source} {_target}");
        Skip.If(exitCode != 0, $"Bind mounts are not available: {output}");
        _isMounted = true;
    }

    /// <summary>Files that are open stay usable.</summary>
    public void Unmount()
    {
        Assert.Equal((0, ""), Shell.Run($"umount --lazy {_target}"));
        _isMounted = false;
    }

    public void Dispose()
    {
        if (_isMounted)
            Unmount();
    }
}
