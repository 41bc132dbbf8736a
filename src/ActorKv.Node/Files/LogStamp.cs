using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Repair;

namespace ActorKv.Node.Files;

/// <summary>Recognises the log that lies in the directory, ActorKv's or Redis's, without reading all of it.</summary>
/// <param name="Tip">The last frame, if its header is near the end of the file.</param>
internal sealed record LogStamp(ChainPosition? Tip, ulong Hash)
{
    public static LogStamp Of(NodeEnvironment environment)
    {
        ulong hash = 0;
        foreach (string path in environment.RedisLogFiles())
            hash += FileStamp.Of(environment.Files, path);
        if (!environment.Files.FileExists(environment.LogPath))
            return new LogStamp(null, hash);

        using IFile log = environment.Files.OpenRead(environment.LogPath);
        FrameHeader? last = FrameSearch.Last(new SourceFile(environment.LogPath, log, log.Length));
        return new LogStamp(last is { } tip ? new ChainPosition(tip.LogId, tip.Number) : null, hash + FileStamp.Of(log));
    }

    /// <summary>Whether an earlier stamp is of the log with this id, whatever has been done to the file since.</summary>
    public static bool IsOfLog(string stamp, uint logId) => stamp.StartsWith($"{logId:x8}-", StringComparison.Ordinal);

    public override string ToString() => $"{Tip?.LogId ?? 0:x8}-{Hash:x16}";
}
