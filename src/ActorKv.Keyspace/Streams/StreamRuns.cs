using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace ActorKv.Keyspace.Streams;

/// <summary>
/// The first byte of each run in which a stream travels. A frozen stream gives its summary, its pages of entries, and then
/// for each group its record, its pending entries and its consumers. A file gives the summary after the entries.
/// </summary>
internal enum StreamPart : byte
{
    /// <summary>A <see cref="StreamSummary"/>. Every stream has one, so an empty stream is still a key.</summary>
    Summary,

    /// <summary>An <see cref="EntryRun"/>.</summary>
    Entries,

    /// <summary>A <see cref="GroupRecord"/>, then the name.</summary>
    Group,

    /// <summary>Some of the latest group's <see cref="PendingEntry"/> records.</summary>
    Pending,

    /// <summary>A <see cref="ConsumerRecord"/>, then the name.</summary>
    Consumer,

    /// <summary>The IDs of some pending entries that belong to the latest consumer.</summary>
    Owned,
}

internal readonly record struct GroupRecord(StreamId LastDelivered, long EntriesRead, long Pending, long Consumers);

internal readonly record struct ConsumerRecord(long Number, long SeenAt, long ActiveAt, long Pending);

/// <summary>An entry that was delivered and not acknowledged. <paramref name="Owner"/> is a consumer's number.</summary>
internal readonly record struct PendingEntry(StreamId Id, long DeliveredAt, long Deliveries, long Owner) : IHasStreamId
{
    public bool HasIdled(long milliseconds, long now) => milliseconds <= 0 || now - DeliveredAt >= milliseconds;
}

/// <summary>Makes and reads a stream's runs. They never leave the process, so records lie in them as they do in memory.</summary>
internal static class StreamRuns
{
    public static StreamPart PartOf(ReadOnlySpan<byte> run) => (StreamPart)run[0];

    public static byte[] Make<T>(StreamPart part, in T record, ReadOnlySpan<byte> name = default)
        where T : unmanaged => [(byte)part, .. MemoryMarshal.AsBytes(new ReadOnlySpan<T>(in record)), .. name];

    public static T Record<T>(ReadOnlySpan<byte> run)
        where T : unmanaged => MemoryMarshal.Read<T>(run[1..]);

    public static ReadOnlySpan<byte> NameAfter<T>(ReadOnlySpan<byte> run)
        where T : unmanaged => run[(1 + Unsafe.SizeOf<T>())..];

    public static ReadOnlySpan<T> Records<T>(ReadOnlySpan<byte> run)
        where T : unmanaged => MemoryMarshal.Cast<byte, T>(run[1..]);

    /// <summary>
    /// Adds a run to the stream in a cell, which is created if need be. The runs must be consistent and in order.
    /// </summary>
    public static bool Load(Cell cell, ReadOnlySpan<byte> run)
    {
        if (!cell.Exists)
            cell.Set(ValueKind.Stream, new LargeStream(), Expiry.Never);
        cell.Edit<LargeStream>().Load(run);
        return true;
    }
}
