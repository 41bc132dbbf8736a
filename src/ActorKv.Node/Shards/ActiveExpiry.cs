using ActorKv.Commands;
using ActorKv.Commands.Connection;
using ActorKv.Keyspace;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Ordering;

namespace ActorKv.Node.Shards;

/// <summary>Removes expired keys that nobody asks for. A sweep is a batch like any other, so its DELs reach the AOF in order.</summary>
internal sealed class ActiveExpiry : IBatchOwner
{
    private const int SegmentsPerSweep = 64;

    // Sweeps follow each other at once only while they find this much; otherwise they wait for the next tick.
    private const int ProductiveSweep = 8 * SegmentsPerSweep;

    private readonly ShardSet _shards;
    private readonly Sequencer _sequencer;
    private readonly WriteGate _writes;
    private readonly ClientPause _pause;
    private readonly Command[] _sweeps;
    private readonly Batch _batch;
    private int _isSweeping;
    private bool _wasProductive;

    public ActiveExpiry(ShardSet shards, Sequencer sequencer, WriteGate writes, ClientPause pause)
    {
        _shards = shards;
        _sequencer = sequencer;
        _writes = writes;
        _pause = pause;
        _sweeps = [.. shards.Shards.Select(shard => new Command("sweep", 0, Traits.None, default, context => Sweep(shard, context)))];
        _batch = new Batch(shards.Count, Origin.Node);
    }

    /// <summary>While it is off, a key whose time has passed stays until a command reaches it.</summary>
    public bool IsOn { get; set; } = true;

    public void Tick(long now)
    {
        if (!IsOn || !_writes.AllowsOwnDeletes || _pause.IsOn)
            return;
        if (_shards.Shards.Any(shard => shard.NeedsSweep(now)) && Interlocked.Exchange(ref _isSweeping, 1) == 0)
            Submit();
    }

    public void Completed(Batch batch)
    {
        if (_wasProductive && batch.Durability.Error is null)
            ThreadPool.UnsafeQueueUserWorkItem(static self => self.Submit(), this, preferLocal: false);
        else
            Volatile.Write(ref _isSweeping, 0);
    }

    private void Submit()
    {
        _wasProductive = false;
        _batch.Clear();
        int noRequest = _batch.Requests.Add(default);
        for (int shard = 0; shard < _shards.Count; shard++)
        {
            var step = new Step { Command = _sweeps[shard], Request = noRequest };
            _batch.Plan.AddOnShards(ref step, 1UL << shard);
        }

        _sequencer.Submit(_batch, this);
    }

    private void Sweep(Shard shard, CommandContext context)
    {
        if (_pause.IsOn)
            return;
        long before = context.Counters.Expired + context.Counters.ExpiredFields;
        if (shard.Sweep(SegmentsPerSweep) && context.Counters.Expired + context.Counters.ExpiredFields - before >= ProductiveSweep)
            _wasProductive = true;
    }
}
