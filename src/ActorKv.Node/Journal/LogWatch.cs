using ActorKv.Storage.Files;

namespace ActorKv.Node.Journal;

/// <summary>Notices that the next start would not find the live log. Writes to a deleted file succeed, so nothing else shows it.</summary>
internal sealed class LogWatch(NodeEnvironment environment)
{
    private const int OutOfMemory = 12;
    private const int NoPermission = 13;

    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(300);

    private long _lastLook;

    public bool IsDue => environment.Clock.GetElapsedTime(_lastLook) >= Interval;

    /// <summary>What has happened to the log; null if nothing has.</summary>
    public string? FindLoss(LogFile log)
    {
        _lastLook = environment.Clock.GetTimestamp();
        string path = environment.LogPath;
        try
        {
            return environment.Files.Identify(path) is not { } named ? $"{path} has been deleted, moved or unmounted"
                : !named.IsSameFile(log.File.Identity) ? $"{path} has been replaced by another file"
                : !log.IsAsWritten() ? $"{path} has been cut short or overwritten by another program"
                : null;
        }
        catch (IOException error)
        {
            return error.HResult is OutOfMemory or NoPermission ? null : environment.Directory.NamingLog(error.Message, path);
        }
    }

    /// <summary>The file's stamp, if it has the log's name and holds nothing that memory lacks.</summary>
    public ulong? StampIfOwn(LogFile log)
    {
        try
        {
            return log.MoveTornEnd is null && FindLoss(log) is null ? FileStamp.Of(log.File) : null;
        }
        catch (IOException)
        {
            return null;
        }
    }
}
