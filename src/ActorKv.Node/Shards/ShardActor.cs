using System.Diagnostics;
using System.Numerics;
using ActorKv.Commands.Scripting;
using ActorKv.Node.Ordering;
using ActorKv.Node.Recovery;
using ActorKv.Node.Snapshots;
using Akka.Actor;

namespace ActorKv.Node.Shards;

/// <summary>
/// Owns one shard, and takes batches and cuts strictly in order. For a multi-shard batch it lends the shard and stashes later
/// messages, until the last shard to arrive has run the batch. Since all shards share one order, that can't deadlock.
/// </summary>
internal sealed class ShardActor(
    NodeEnvironment environment, ShardSet shards, int index, Sequencer sequencer, WriteGate writes, LibraryRegistry libraries)
    : VitalActor(environment)
{
    private readonly StepRunner _runner = new(shards, index, new ClientBlocker(sequencer, environment.Clock), writes, environment);

    // Akka's stash puts every message back through the mailbox after each multi-shard batch; this queue is read in place.
    private readonly Queue<object> _stash = shards.Stashes[index];
    private ShardCapture? _capture;
    private bool _isChunkWanted;
    private bool _isLent;

    private bool CanWork => !_isLent && _capture is not { IsBackedUp: true };

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case Part or SnapshotCut or LoadChunk:
                if (_stash.Count == 0 && CanWork)
                    Handle(message);
                else
                    _stash.Enqueue(message);
                return;
            case MultiShardDone:
                Debug.Assert(_isLent, "Only a shard that was lent can be given back.");
                _isLent = false;
                break;
            case WantChunk:
                _isChunkWanted = true;
                break;
            default:
                Unhandled(message);
                return;
        }

        // The snapshot goes first, or a stream of multi-shard batches would starve it.
        if (_isChunkWanted && !_isLent)
        {
            Debug.Assert(!shards.IsInUse(index), "A snapshot reads a shard only between batches.");
            _isChunkWanted = false;
            if (_capture?.Continue() == false)
                _capture = null;
        }

        while (CanWork && _stash.TryDequeue(out object? next))
            Handle(next);
    }

    private void Handle(object message)
    {
        Debug.Assert(!_isLent && !shards.IsInUse(index), "An actor must leave its shard alone while it is lent.");
        switch (message)
        {
            case Part { Batch.Admission.IsMultiShard: true } part:
                JoinMultiShard(part.Batch);
                break;
            case Part part:
                _runner.RunPart(part);
                if (part.Batch.CountPart())
                    sequencer.Finish(part.Batch);
                break;
            case SnapshotCut cut:
                _capture?.Abandon();
                _capture = new ShardCapture(shards.Shards[index], cut, Self, shards.Contexts[index].Changes);

                // Libraries change only in a batch that takes every shard, so any shard sees them as they are at the cut.
                if (index == 0)
                    _capture.Write(libraries.All);
                Self.Tell(WantChunk.Instance);
                break;
            case LoadChunk chunk:
                chunk.LoadInto(shards.Shards[index], Environment.NowMilliseconds);
                break;
        }
    }

    private void JoinMultiShard(Batch batch)
    {
        _isLent = !batch.CountPart();
        if (_isLent)
            return;

        _runner.RunMultiShard(batch);
        for (ulong others = batch.Admission.Shards & ~(1UL << index); others != 0; others &= others - 1)
            sequencer.Shards[BitOperations.TrailingZeroCount(others)].Tell(MultiShardDone.Instance, ActorRefs.NoSender);
        sequencer.Finish(batch);
    }

    /// <summary>The snapshot writer has room for more, or has given up.</summary>
    internal sealed class WantChunk
    {
        public static WantChunk Instance { get; } = new();
    }

    private sealed class MultiShardDone
    {
        public static MultiShardDone Instance { get; } = new();
    }
}
