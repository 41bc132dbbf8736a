using ActorKv.Keyspace.Maps;
using ActorKv.Keyspace.SortedSets;

namespace ActorKv.Keyspace.Hashes;

/// <summary>
/// A large hash, and beside it the times of those fields that have one. Taking over the map as it is lets a hash of any size
/// get its first time, or lose its last, at once.
/// </summary>
internal sealed class LargeExpiringHash(PagedMap fields) : LargeCollection
{
    public override long Count => fields.Count;

    public override long Bytes => fields.Bytes + Times.Bytes;

    public PagedMap Fields => fields;

    /// <summary>Only to read.</summary>
    public LargeSortedSet Times { get; } = new();

    /// <summary><see cref="long.MaxValue"/> if no field has a time.</summary>
    public long Earliest => Times.Count == 0 ? long.MaxValue : (long)First.Score;

    private ScoredMember First
    {
        get
        {
            SortedSetReader reader = Times.Read(0, 1, backwards: false);
            reader.MoveNext();
            return reader.Current;
        }
    }

    public long TimeOf(ReadOnlySpan<byte> field) => (long)(Times.Scores.ScoreOf(field) ?? Expiry.Never);

    public void SetTime(ReadOnlySpan<byte> field, long time)
    {
        if (Times.Scores.ScoreOf(field) is { } old)
            Times.Remove(new ScoredMember(field, old));
        if (time != Expiry.Never)
            Times.Add(new ScoredMember(field, time));
    }

    /// <summary>
    /// The runs hold <see cref="TimedField"/>s. The earliest comes first, since an RDB gives that time before the rest.
    /// </summary>
    public override IEnumerable<ReadOnlyMemory<byte>> Freeze()
    {
        ScoredMember first = First;
        fields.TryGet(first.Member, out ReadOnlySpan<byte> value);
        var earliest = new TimedField(new MapItem(first.Member, value), (long)first.Score);
        byte[] run = new byte[earliest.PackedSize];
        earliest.Write(run);
        return Join(first.Member.ToArray(), fields.Freeze(), Times.Scores.Freeze()).Prepend(run);
    }

    private static IEnumerable<ReadOnlyMemory<byte>> Join(
        byte[] leftOut, IEnumerable<ReadOnlyMemory<byte>> fieldRuns, IEnumerable<ReadOnlyMemory<byte>> timeRuns)
    {
        var times = new PagedMap(hasValues: true);
        foreach (ReadOnlyMemory<byte> run in timeRuns)
        {
            foreach (MapItem item in new MapWalk(run.Span, hasValues: true))
                times.Set(item.Name, item.Value);
        }

        foreach (ReadOnlyMemory<byte> run in fieldRuns)
        {
            if (WithTimes(run.Span, times, leftOut) is { IsEmpty: false } joined)
                yield return joined;
        }
    }

    private static ReadOnlyMemory<byte> WithTimes(ReadOnlySpan<byte> run, PagedMap times, ReadOnlySpan<byte> leftOut)
    {
        byte[] joined = GC.AllocateUninitializedArray<byte>(run.Length + (MapPage.Capacity * Pack.ScoreSize));
        int length = 0;
        foreach (MapItem item in new MapWalk(run, hasValues: true))
        {
            if (!item.Name.SequenceEqual(leftOut))
                length += new TimedField(item, (long)(times.ScoreOf(item.Name) ?? Expiry.Never)).Write(joined.AsSpan(length));
        }

        return joined.AsMemory(0, length);
    }
}
