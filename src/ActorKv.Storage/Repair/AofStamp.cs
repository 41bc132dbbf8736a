using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Repair;

/// <summary>Recognises the AOF that lies in the directory, ActorKv's or Redis's, without reading all of it.</summary>
/// <param name="Tip">The last frame, if its header is near the end of the file.</param>
internal sealed record AofStamp(ChainPosition? Tip, ulong Hash)
{
    public static AofStamp Of(IFileSystem files, string aofPath, IEnumerable<string> redisAofFiles)
    {
        ulong hash = 0;
        foreach (string path in redisAofFiles)
            hash += FileStamp.Of(files, path);
        if (!files.FileExists(aofPath))
            return new AofStamp(null, hash);

        using IFile aof = files.OpenRead(aofPath);
        FrameHeader? last = FrameSearch.Last(new SourceFile(aofPath, aof, aof.Length));
        return new AofStamp(last is { } tip ? new ChainPosition(tip.AofId, tip.Number) : null, hash + FileStamp.Of(aof));
    }

    /// <summary>Whether an earlier stamp is of the AOF with this id, whatever has been done to the file since.</summary>
    public static bool IsOfAof(string stamp, uint aofId) => stamp.StartsWith($"{aofId:x8}-", StringComparison.Ordinal);

    public override string ToString() => $"{Tip?.AofId ?? 0:x8}-{Hash:x16}";
}
