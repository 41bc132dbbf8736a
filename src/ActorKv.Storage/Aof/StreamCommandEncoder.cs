using ActorKv.Keyspace.Streams;
using ActorKv.Resp;

namespace ActorKv.Storage.Aof;

/// <summary>
/// Writes one frozen stream as commands. XCLAIM makes an entry pending only while the entry exists, and a pending entry may
/// have been deleted. So the groups are built first, on blank stand-ins that are trimmed away, and the real entries follow.
/// </summary>
internal sealed class StreamCommandEncoder(byte[] key, ByteBuffer output, Action drain)
{
    private readonly Queue<ReadOnlyMemory<byte>> _entries = new();
    private readonly Queue<ReadOnlyMemory<byte>> _pending = new();
    private readonly Dictionary<long, byte[]> _consumers = [];
    private byte[] _group = [];

    public void Write(IEnumerable<ReadOnlyMemory<byte>> runs)
    {
        StreamSummary summary = default;
        foreach (ReadOnlyMemory<byte> run in runs)
        {
            switch (StreamRuns.PartOf(run.Span))
            {
                case StreamPart.Summary:
                    summary = StreamRuns.Record<StreamSummary>(run.Span);
                    break;
                case StreamPart.Entries:
                    _entries.Enqueue(run);
                    break;
                case StreamPart.Group:
                    WritePending();
                    WriteGroup(run.Span);
                    break;
                case StreamPart.Pending:
                    _pending.Enqueue(run);
                    break;
                case StreamPart.Consumer:
                    WriteConsumer(run.Span);
                    break;
            }

            drain();
        }

        WritePending();
        WriteEntries();
        WriteCounters(summary);
    }

    private void WriteGroup(ReadOnlySpan<byte> run)
    {
        GroupRecord group = StreamRuns.Record<GroupRecord>(run);
        _group = StreamRuns.NameAfter<GroupRecord>(run).ToArray();
        _consumers.Clear();
        Start(8, "XGROUP"u8).With("CREATE"u8).With(key).With(_group).With(group.LastDelivered)
            .With("MKSTREAM"u8).With("ENTRIESREAD"u8).With(group.EntriesRead);
    }

    private void WriteConsumer(ReadOnlySpan<byte> run)
    {
        byte[] name = StreamRuns.NameAfter<ConsumerRecord>(run).ToArray();
        _consumers[StreamRuns.Record<ConsumerRecord>(run).Number] = name;
        Start(5, "XGROUP"u8).With("CREATECONSUMER"u8).With(key).With(_group).With(name);
    }

    private void WritePending()
    {
        while (_pending.TryDequeue(out ReadOnlyMemory<byte> run))
        {
            foreach (PendingEntry entry in StreamRuns.Records<PendingEntry>(run.Span))
            {
                WriteStandIn(entry.Id);
                Start(12, "XCLAIM"u8).With(key).With(_group).With(_consumers[entry.Owner]).With(0).With(entry.Id)
                    .With("TIME"u8).With(entry.DeliveredAt).With("RETRYCOUNT"u8).With(entry.Deliveries)
                    .With("FORCE"u8).With("JUSTID"u8);
                drain();
            }

            WriteReset();
        }
    }

    private void WriteEntries()
    {
        while (_entries.TryDequeue(out ReadOnlyMemory<byte> bytes))
        {
            var run = new EntryRun(bytes.Span);
            for (int at = run.Head.FirstLiveAt; at < bytes.Length;)
            {
                StreamEntry entry = run.At(at);
                at = entry.End;
                if (!entry.IsLive)
                    continue;
                Start(3 + (2L * entry.Fields), "XADD"u8).With(key).With(entry.Id);
                entry.WriteFields(output, static (target, text) => target.WriteBulk(text));
                drain();
            }
        }
    }

    private void WriteCounters(in StreamSummary summary)
    {
        if (summary is { Length: 0, Groups: 0 })
        {
            WriteStandIn(StreamId.Zero.Next);
            WriteReset();
        }

        Start(7, "XSETID"u8).With(key).With(summary.LastId)
            .With("ENTRIESADDED"u8).With(summary.EntriesAdded).With("MAXDELETEDID"u8).With(summary.MaxDeletedId);
    }

    private void WriteStandIn(StreamId id) => Start(5, "XADD"u8).With(key).With(id).With(""u8).With(""u8);

    private void WriteReset()
    {
        Start(4, "XTRIM"u8).With(key).With("MAXLEN"u8).With(0);
        Start(3, "XSETID"u8).With(key).With(StreamId.Zero);
    }

    private StreamCommandEncoder Start(long words, ReadOnlySpan<byte> name)
    {
        output.WriteArrayHeader(words);
        return With(name);
    }

    private StreamCommandEncoder With(ReadOnlySpan<byte> word)
    {
        output.WriteBulk(word);
        return this;
    }

    private StreamCommandEncoder With(long number) => With(Numbers.Format(number, stackalloc byte[Numbers.MaxIntegerLength]));

    private StreamCommandEncoder With(StreamId id) => With(id.Format(stackalloc byte[StreamId.LongestText]));
}
