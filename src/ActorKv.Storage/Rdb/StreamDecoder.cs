using System.Buffers.Binary;
using System.Runtime.InteropServices;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Streams;
using ActorKv.Resp;

namespace ActorKv.Storage.Rdb;

/// <summary>
/// Reads a stream: its nodes, its counters, then its groups. Redis 7.0's layout added the counters behind a group's lag,
/// and 7.2's added when each consumer was last active. All is checked here, so that loading the runs can't fail.
/// </summary>
internal sealed class StreamDecoder(RdbCode layout, RunBuilder runs)
{
    public const int RawIdSize = 2 * sizeof(ulong);

    private readonly HashSet<StreamId> _unowned = [];
    private readonly ByteBuffer _records = new();

    private bool HasCounters => layout != RdbCode.Stream;

    public void Read(ref RdbInput input)
    {
        StreamSummary summary = ReadEntries(ref input);
        runs.AddRun(StreamRuns.Make(StreamPart.Summary, summary), 0);

        var names = new HashSet<byte[]>(BytesComparer.Instance);
        for (long left = summary.Groups; left > 0; left--)
            ReadGroup(ref input, summary, ReadName(ref input, names, "group"));
    }

    private static void Require(bool holds, string otherwise)
    {
        if (!holds)
            throw new RdbFormatException(otherwise);
    }

    private static StreamId RawId(ReadOnlySpan<byte> bytes)
    {
        Require(bytes.Length == RawIdSize, "a stream node's key is not an ID");
        return new StreamId(
            BinaryPrimitives.ReadUInt64BigEndian(bytes), BinaryPrimitives.ReadUInt64BigEndian(bytes[sizeof(ulong)..]));
    }

    private static StreamId ReadId(ref RdbInput input) => new(input.ReadLength(), input.ReadLength());

    private static long ReadTime(ref RdbInput input) => BinaryPrimitives.ReadInt64LittleEndian(input.Take(sizeof(long)));

    private static long ReadCounter(ref RdbInput input) => (long)Math.Min(input.ReadLength(), long.MaxValue);

    private static byte[] ReadName(ref RdbInput input, HashSet<byte[]> taken, string what)
    {
        byte[] name = input.ReadString().ToArray();
        return taken.Add(name)
            ? name
            : throw new RdbFormatException($"the {what} {UnsupportedRecords.Quote(name)} is there twice");
    }

    private StreamSummary ReadEntries(ref RdbInput input)
    {
        var nodes = new StreamNodeDecoder();
        (long length, long pages, StreamId firstId) = (0, 0, StreamId.Zero);
        for (long left = input.ReadCount(); left > 0; left--)
        {
            if (nodes.Read(RawId(input.ReadString()), input.ReadString()) is not { } page)
                continue;
            firstId = pages++ == 0 ? page.FirstId : firstId;
            length += page.Live;
            runs.AddRun(page.Run.Bytes, page.Live);
        }

        // Early versions of Redis 5 counted some trimmed entries still.
        long declared = ReadCounter(ref input);
        Require(declared == length || (declared > length && !HasCounters), "a stream's length is not the number of its entries");
        StreamId lastId = ReadId(ref input);
        Require(lastId >= nodes.TopId, "a stream has an entry after its last ID");

        (StreamId maxDeletedId, long added) = (StreamId.Zero, length);
        if (HasCounters)
        {
            ReadId(ref input); // The first ID, which the entries have given.
            (maxDeletedId, added) = (ReadId(ref input), ReadCounter(ref input));
            Require(added >= length, "a stream has more entries than were ever added");
        }

        return new StreamSummary(length, firstId, lastId, maxDeletedId, added, pages, input.ReadCount());
    }

    private void ReadGroup(ref RdbInput input, in StreamSummary summary, byte[] name)
    {
        StreamId lastDelivered = ReadId(ref input);
        long entriesRead = HasCounters
            ? Math.Max((long)input.ReadLength(), StreamSummary.Unknown)
            : summary.AddedUpTo(lastDelivered);
        long pending = input.ReadCount();
        runs.AddRun(
            StreamRuns.Make(StreamPart.Group, new GroupRecord(lastDelivered, entriesRead, pending, Consumers: 0), name), 0);
        while (pending-- > 0)
        {
            var entry = new PendingEntry(RawId(input.Take(RawIdSize)), ReadTime(ref input), ReadCounter(ref input), Owner: 0);
            Require(_unowned.Add(entry.Id), "a pending entry is there twice");
            AddRecord(StreamPart.Pending, entry, isLast: pending == 0);
        }

        var names = new HashSet<byte[]>(BytesComparer.Instance);
        for (long left = input.ReadCount(); left > 0; left--)
            ReadConsumer(ref input, ReadName(ref input, names, "consumer"));
        Require(_unowned.Count == 0, "a pending entry has no consumer");
    }

    private void ReadConsumer(ref RdbInput input, byte[] name)
    {
        long seenAt = ReadTime(ref input);
        long activeAt = layout == RdbCode.Stream3 ? ReadTime(ref input) : seenAt;
        long pending = input.ReadCount();
        runs.AddRun(StreamRuns.Make(StreamPart.Consumer, new ConsumerRecord(Number: 0, seenAt, activeAt, pending), name), 0);
        while (pending-- > 0)
        {
            StreamId id = RawId(input.Take(RawIdSize));
            Require(_unowned.Remove(id), "a consumer has an entry that is not pending, or is another's");
            AddRecord(StreamPart.Owned, id, isLast: pending == 0);
        }
    }

    private void AddRecord<T>(StreamPart part, in T record, bool isLast)
        where T : unmanaged
    {
        if (_records.Length == 0)
            _records.Append((byte)part);
        _records.Append(MemoryMarshal.AsBytes(new ReadOnlySpan<T>(in record)));
        if (!isLast && _records.Length < RunBuilder.LongestRun / 2)
            return;
        runs.AddRun(_records.Span, 0);
        _records.Clear();
    }
}
