using ActorKv.Storage.Files;
using Microsoft.Extensions.Logging;
using static ActorKv.Node.Recovery.StartUpException;

namespace ActorKv.Node.Recovery;

/// <summary>Looks for data that would be missed, or would leave its volume, because of what its name really is.</summary>
internal sealed class DirectoryLayout(NodeEnvironment environment)
{
    private readonly IFileSystem _files = environment.Files;
    private readonly string _directory = environment.Directory.Path;

    private bool HasAofVolume =>
        IsOnAnotherVolume(environment.RedisAofDirectory) && _files.DirectoryExists(environment.RedisAofDirectory);

    private string VolumeFault => $"{environment.RedisAofDirectory} is a mount point, or a link to another volume, "
        + $"but ActorKv keeps its AOF in dir itself, which is {_directory}.";

    /// <exception cref="IOException">One of the names is a link that leads nowhere.</exception>
    /// <exception cref="StartUpException">The layout must be changed first.</exception>
    public void Check()
    {
        CheckFile(environment.SnapshotPath, "save");
        CheckFile(environment.AofPath, "rewrite");
        if (environment.Settings.AppendOnly && WhyAofCantStart() is { } refusal)
            throw new StartUpException(refusal);
        if (HasAofVolume)
        {
            environment.Log.LogWarning(
                "{Fault} To have the AOF on that volume, mount it at dir, or move the files there and set dir to it.",
                VolumeFault);
        }
    }

    /// <summary>Null unless Redis's AOF is on a volume of its own, which an AOF in <c>dir</c> would leave.</summary>
    public string? WhyAofCantStart()
    {
        if (!HasAofVolume || !environment.RedisAofFiles().Any())
            return null;

        string volume = environment.RedisAofDirectory;
        string inner = ForShell(Path.Combine(volume, environment.Settings.AppendDirName));
        string moves = $"mkdir {inner} && mv {ForShell(Path.Combine(volume, environment.Settings.AppendFileName))}.* {inner}";

        // It may be newer than the AOF, which start-up can tell only if the two stay together.
        if (_files.FileExists(environment.SnapshotPath))
            moves += $" && mv -i {ForShell(environment.SnapshotPath)} {ForShell(volume)}";
        return $"{VolumeFault} Nothing has been changed. To keep the AOF on its volume, stop the node, and start with "
            + $"--dir {ForShell(volume)} after you have run: {moves}";
    }

    private void CheckFile(string path, string job)
    {
        // A container engine makes a directory where it is told to mount a file that is missing.
        if (_files.DirectoryExists(path))
            throw new StartUpException(
                $"{path} is a directory, where a data file belongs. Put the file there, or remove the directory.");
        if (IsOnAnotherVolume(path))
        {
            environment.Log.LogWarning(
                "{Path} is on another volume than dir. "
                + "A {Job} writes a new file in dir, which replaces a link, and fails on a mounted file. "
                + "Set dir to a directory on that volume.", path, job);
        }
    }

    private bool IsOnAnotherVolume(string path) =>
        _files.Identify(path) is { } found && found.Mount != _files.Identify(_directory)?.Mount;
}
