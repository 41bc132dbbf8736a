using ActorKv.Commands;
using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Eviction;
using ActorKv.Keyspace.Tables;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Node.Shards;

namespace ActorKv.Node.Memory;

/// <summary>
/// Keeps the node under one value of <c>maxmemory</c>. A batch that surely fits runs as usual. Any other takes every shard,
/// so that each request in turn sees the exact total, evicts from the whole keyspace, or is refused whole.
/// </summary>
internal sealed class MemoryLimit(ShardSet shards, PersistenceStatus status, MemorySettings settings)
{
    private const int KeysPerSlice = 2048;
    private const int MostHeadroom = 256 << 10;
    private const int BytesPerStep = 64;

    private readonly VictimPicker _picker = new(settings.Policy, settings.Samples, settings.Frequencies);

    // Evicting a little more than is needed lets the next batches run on their own shards.
    private readonly long _target = settings.Limit - Math.Min(settings.Limit / 128, MostHeadroom);
    private long _reserved;
    private long _usedAfterEvicting = long.MaxValue;
    private int _sliceLeft;

    public MemorySettings Settings => settings;

    /// <summary>Over the limit, with nothing to evict. Any thread may ask.</summary>
    public bool IsFull => IsOver && !CanEvict;

    /// <summary>Any thread may ask.</summary>
    public bool MustEvict => IsOver && CanEvict && !shards.Shared.Pause.IsOn;

    private bool IsOver => shards.UsedMemory > settings.Limit;

    // While the AOF fails, the DELs would only pile up in memory.
    private bool CanEvict => status.AofError is null && !status.IsReplica && settings.Policy.Candidates(shards.Tally) > 0;

    /// <summary>Sets aside what the batch may add, until <see cref="Release"/>. False if it might not fit.</summary>
    public bool Reserve(Batch batch)
    {
        (bool grows, bool isBounded) = (false, true);
        foreach (ref readonly Step step in batch.Steps)
        {
            if (step.Role == StepRole.Answered || !step.Command.Has(Traits.DenyOom | Traits.MayWrite))
                continue;
            grows = true;

            // A command with several keys may store a copy of any of them.
            isBounded &= step.KeyHash != 0 && !step.Command.Has(Traits.Inflates | Traits.MayWrite);
        }

        batch.ReservedBytes = grows ? (2L * batch.Requests.ByteCount) + (BytesPerStep * batch.Steps.Length) : 0;
        if (!grows)
            return !MustEvict;

        // In this order, a batch that finishes meanwhile is counted twice rather than missed.
        long reserved = Interlocked.Add(ref _reserved, batch.ReservedBytes);
        return isBounded && reserved + shards.UsedMemory <= settings.Limit;
    }

    public void Release(Batch batch)
    {
        if (batch.ReservedBytes > 0)
            Interlocked.Add(ref _reserved, -batch.ReservedBytes);
    }

    /// <summary>Starts a batch's share of the work of coming down to a lowered limit.</summary>
    public void BeginSlice() => _sliceLeft = KeysPerSlice;

    /// <summary>Evicts before a request, on a context that holds every shard. False if memory is full.</summary>
    public bool MakeRoom(CommandContext context)
    {
        foreach (Shard shard in context.Shards)
            shard.UpdateTally();
        if (!MustEvict)
            return !IsFull;

        // Past its slice a batch still evicts as much as was added, so that writers can't outrun eviction.
        long ceiling = Math.Max(settings.Limit, _usedAfterEvicting);
        _picker.Begin(context.Shards, context.Now);
        for (; CanEvict && shards.UsedMemory > (_sliceLeft > 0 ? _target : ceiling); _sliceLeft = Math.Max(0, _sliceLeft - 1))
            EvictOne(context);
        _usedAfterEvicting = shards.UsedMemory;
        return !IsFull;
    }

    private void EvictOne(CommandContext context)
    {
        (Database database, Slot slot) = _picker.Pick();
        context.Counters.Evicted++;
        context.Effects.AddEviction(database.Number, slot.Entry.Key);
        context.Notify(KeyEvents.Evicted, "evicted"u8, slot.Entry.Key, database.Number);
        database.Remove(slot.Hash, slot.Entry);
        database.Shard.UpdateTally();
    }
}
