using ActorKv.Storage.Files;

namespace ActorKv.Node.Aof;

/// <summary>
/// Notices that the next start would not find the live AOF. Writes to a deleted file succeed, so nothing else shows it.
/// </summary>
internal sealed class AofWatch(NodeEnvironment environment)
{
    private const int OutOfMemory = 12;
    private const int NoPermission = 13;

    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(300);

    private long _lastLook;

    public bool IsDue => environment.Clock.GetElapsedTime(_lastLook) >= Interval;

    /// <summary>What has happened to the AOF; null if nothing has.</summary>
    public string? FindLoss(AofFile aof)
    {
        _lastLook = environment.Clock.GetTimestamp();
        string path = environment.AofPath;
        try
        {
            return environment.Files.Identify(path) is not { } named ? $"{path} has been deleted, moved or unmounted"
                : !named.IsSameFile(aof.File.Identity) ? $"{path} has been replaced by another file"
                : !aof.IsAsWritten() ? $"{path} has been cut short or overwritten by another program"
                : null;
        }
        catch (IOException error)
        {
            return error.HResult is OutOfMemory or NoPermission ? null : environment.Directory.NamingAof(error.Message, path);
        }
    }

    /// <summary>The file's stamp, if it has the AOF's name and holds nothing that memory lacks.</summary>
    public ulong? StampIfOwn(AofFile aof)
    {
        try
        {
            return aof.MoveTornEnd is null && FindLoss(aof) is null ? FileStamp.Of(aof.File) : null;
        }
        catch (IOException)
        {
            return null;
        }
    }
}
