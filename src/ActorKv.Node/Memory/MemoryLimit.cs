using System.Diagnostics;
using ActorKv.Commands;
using ActorKv.Commands.Connection;
using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Eviction;
using ActorKv.Keyspace.Tables;
using ActorKv.Node.Ordering;
using ActorKv.Node.Shards;

namespace ActorKv.Node.Memory;

/// <summary>
/// Keeps the node under one value of <c>maxmemory</c>. A batch that surely fits runs as usual. Any other takes every shard,
/// so that each request in turn sees the exact total, evicts from the whole keyspace, or is refused whole.
/// </summary>
internal sealed class MemoryLimit(ShardSet shards, WriteGate writes, ClientPause pause, MemorySettings settings)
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
    public bool MustEvict => IsOver && CanEvict && !pause.IsOn;

    private bool IsOver => shards.UsedMemory > settings.Limit;

    private bool CanEvict => writes.AllowsOwnDeletes && settings.Policy.Candidates(shards.Tally) > 0;

    /// <summary>Sets aside what the batch may add, until <see cref="Release"/>.</summary>
    public (long Bytes, bool SurelyFits) Reserve(BatchPlan plan)
    {
        (bool grows, bool isBounded) = (false, true);
        foreach (ref readonly Step step in plan.Steps)
        {
            if (step.Role == StepRole.Answered || !step.Command.Has(Traits.DenyOom | Traits.MayWrite))
                continue;
            grows = true;

            // A command with several keys may store a copy of any of them.
            isBounded &= step.KeyHash != 0 && !step.Command.Has(Traits.Inflates | Traits.MayWrite);
        }

        if (!grows)
            return (0, !MustEvict);

        // In this order, a batch that finishes meanwhile is counted twice rather than missed.
        long bytes = (2L * plan.Requests.ByteCount) + (BytesPerStep * plan.Steps.Length);
        long reserved = Interlocked.Add(ref _reserved, bytes);
        return (bytes, isBounded && reserved + shards.UsedMemory <= settings.Limit);
    }

    public void Release(long bytes)
    {
        long left = bytes > 0 ? Interlocked.Add(ref _reserved, -bytes) : 0;
        Debug.Assert(left >= 0, "A batch gives back only what it reserved.");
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
