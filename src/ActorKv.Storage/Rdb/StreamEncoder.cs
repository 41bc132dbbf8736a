using System.Buffers.Binary;
using ActorKv.Keyspace.Streams;
using ActorKv.Resp;

namespace ActorKv.Storage.Rdb;

/// <summary>Writes one frozen stream in the layout of <see cref="RdbCode.Stream2"/>, a run at a time.</summary>
internal sealed class StreamEncoder(ByteBuffer output, Lzf? compressor)
{
    private const byte ListpackEnd = 255;

    private readonly ByteBuffer _node = new();
    private StreamSummary _summary;
    private GroupRecord _group;
    private long _pagesLeft;
    private long _pendingLeft;

    /// <summary>Returns the number of entries written.</summary>
    public long Write(IEnumerable<ReadOnlyMemory<byte>> runs, Action drain)
    {
        long entries = 0;
        foreach (ReadOnlyMemory<byte> run in runs)
        {
            entries += StreamRuns.PartOf(run.Span) == StreamPart.Entries ? new EntryRun(run.Span).Head.Live : 0;
            Write(run.Span);
            drain();
        }

        return entries;
    }

    private void Write(ReadOnlySpan<byte> run)
    {
        switch (StreamRuns.PartOf(run))
        {
            case StreamPart.Summary:
                _summary = StreamRuns.Record<StreamSummary>(run);
                output.WriteRdbLength(_summary.Pages);
                NotePagesLeft(_summary.Pages);
                break;
            case StreamPart.Entries:
                WriteNode(new EntryRun(run));
                NotePagesLeft(_pagesLeft - 1);
                break;
            case StreamPart.Group:
                _group = StreamRuns.Record<GroupRecord>(run);
                output.WriteRdbString(StreamRuns.NameAfter<GroupRecord>(run), compressor);
                WriteId(_group.LastDelivered);
                output.WriteRdbLength(_group.EntriesRead);
                output.WriteRdbLength(_group.Pending);
                NotePendingLeft(_group.Pending);
                break;
            case StreamPart.Pending:
                foreach (PendingEntry entry in StreamRuns.Records<PendingEntry>(run))
                {
                    WriteRawId(entry.Id);
                    output.WriteInt64(entry.DeliveredAt);
                    output.WriteRdbLength(entry.Deliveries);
                    NotePendingLeft(_pendingLeft - 1);
                }

                break;
            case StreamPart.Consumer:
                ConsumerRecord consumer = StreamRuns.Record<ConsumerRecord>(run);
                output.WriteRdbString(StreamRuns.NameAfter<ConsumerRecord>(run), compressor);
                output.WriteInt64(consumer.SeenAt);
                output.WriteRdbLength(consumer.Pending);
                break;
            case StreamPart.Owned:
                foreach (StreamId id in StreamRuns.Records<StreamId>(run))
                    WriteRawId(id);
                break;
        }
    }

    /// <summary>The counters follow the last page.</summary>
    private void NotePagesLeft(long pages)
    {
        if ((_pagesLeft = pages) > 0)
            return;
        output.WriteRdbLength(_summary.Length);
        WriteId(_summary.LastId);
        WriteId(_summary.FirstId);
        WriteId(_summary.MaxDeletedId);
        output.WriteRdbLength(_summary.EntriesAdded);
        output.WriteRdbLength(_summary.Groups);
    }

    /// <summary>The count of consumers follows the last pending entry.</summary>
    private void NotePendingLeft(long entries)
    {
        if ((_pendingLeft = entries) == 0)
            output.WriteRdbLength(_group.Consumers);
    }

    private void WriteNode(EntryRun run)
    {
        EntryRunHead head = run.Head;
        output.WriteRdbLength(StreamDecoder.RawIdSize);
        WriteRawId(head.BaseId);

        _node.Clear();
        _node.Append(stackalloc byte[Listpack.FrameSize - 1]);
        Listpack.Append(_node, head.Live);
        Listpack.Append(_node, head.Deleted);
        _node.Append(run.Bytes[EntryRun.ElementsAt..]);
        _node.Append(ListpackEnd);
        BinaryPrimitives.WriteInt32LittleEndian(_node.Span, _node.Length);
        BinaryPrimitives.WriteUInt16LittleEndian(_node.Span[sizeof(int)..], (ushort)Math.Min(2 + head.Elements, ushort.MaxValue));
        output.WriteRdbString(_node.Span, compressor);
    }

    private void WriteId(StreamId id)
    {
        output.WriteRdbLength((long)id.Milliseconds);
        output.WriteRdbLength((long)id.Sequence);
    }

    private void WriteRawId(StreamId id)
    {
        BinaryPrimitives.WriteUInt128BigEndian(
            output.Reserve(StreamDecoder.RawIdSize), new UInt128(id.Milliseconds, id.Sequence));
        output.Advance(StreamDecoder.RawIdSize);
    }
}
