using System.Text;
using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Rdb;

/// <summary>
/// What a snapshot says of itself before its first key. Nothing after that is read, and no checksum is verified.
/// </summary>
/// <param name="SavedAt">Unix milliseconds. Redis gives whole seconds.</param>
internal sealed record SnapshotHead(long? SavedAt, bool IsTimeExact, AofRelation? Relation)
{
    private const int MostBytes = 4096;

    private static readonly long LatestSecond = DateTimeOffset.MaxValue.ToUnixTimeSeconds() - 1;

    /// <summary>The snapshot is of this time or earlier.</summary>
    public long? SavedBy => IsTimeExact ? SavedAt : SavedAt + 999;

    /// <summary>A file that is no snapshot says nothing.</summary>
    public static SnapshotHead Of(IFile file)
    {
        byte[] bytes = new byte[MostBytes];
        var input = new RdbInput(bytes.AsSpan(0, file.Read(0, bytes)));
        var head = new SnapshotHead(null, IsTimeExact: false, null);
        try
        {
            RdbVersion version = RdbVersion.Parse(input.Take(RdbVersion.Size));
            while (version.CodeOf(input.ReadByte()) == RdbCode.Aux)
                head = head.With(input.ReadString().ToArray(), input.ReadString());
        }
        catch (RdbFormatException)
        {
        }

        return head;
    }

    private SnapshotHead With(ReadOnlySpan<byte> name, ReadOnlySpan<byte> value)
    {
        if (name.SequenceEqual(RdbFraming.RelationToAof))
            return this with { Relation = AofRelation.Parse(Encoding.Latin1.GetString(value)) };
        if (!Numbers.TryParseInteger(value, out long time) || time < 0)
            return this;
        if (name.SequenceEqual(RdbFraming.TimeInMilliseconds) && time / 1000 <= LatestSecond)
            return this with { SavedAt = time, IsTimeExact = true };
        return name.SequenceEqual(RdbFraming.TimeInSeconds) && time <= LatestSecond && !IsTimeExact
            ? this with { SavedAt = time * 1000 }
            : this;
    }
}
