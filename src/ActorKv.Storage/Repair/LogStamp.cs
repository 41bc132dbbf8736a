using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Repair;

/// <summary>Recognises the log that lies in the directory, ActorKv's or Redis's, without reading all of it.</summary>
/// <param name="Tip">The last frame, if its header is near the end of the file.</param>
internal sealed record LogStamp(ChainPosition? Tip, ulong Hash)
{
    public static LogStamp Of(IFileSystem files, string logPath, IEnumerable<string> redisLogFiles)
    {
        ulong hash = 0;
        foreach (string path in redisLogFiles)
            hash += FileStamp.Of(files, path);
        if (!files.FileExists(logPath))
            return new LogStamp(null, hash);

        using IFile log = files.OpenRead(logPath);
        FrameHeader? last = FrameSearch.Last(new SourceFile(logPath, log, log.Length));
        return new LogStamp(last is { } tip ? new ChainPosition(tip.LogId, tip.Number) : null, hash + FileStamp.Of(log));
    }

    /// <summary>Whether an earlier stamp is of the log with this id, whatever has been done to the file since.</summary>
    public static bool IsOfLog(string stamp, uint logId) => stamp.StartsWith($"{logId:x8}-", StringComparison.Ordinal);

    public override string ToString() => $"{Tip?.LogId ?? 0:x8}-{Hash:x16}";
}
