using ActorKv.Node.Dispatch;
using ActorKv.Node.Files;
using ActorKv.Node.Memory;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Node.Shards;
using Akka.Actor;

namespace ActorKv.Node.Lifecycle;

/// <summary>The node's timer. It keeps the AOF synced in every phase, and starts other work only while the node serves.</summary>
internal sealed class Housekeeping : IDisposable
{
    // Waking the job actors' threads is most of what an idle node costs.
    private const int TicksPerLookAtRest = 5;
    private const int TicksPerLookAtDirectory = 3;

    private readonly StorageNode _node;
    private readonly NodeActors _actors;
    private readonly ActiveEviction _eviction;
    private readonly ActiveExpiry _expiry;
    private readonly MemoryReturn _memoryReturn = new();
    private readonly Lock _lookingAtDirectory = new();
    private readonly ITimer _timer;
    private long _changesAtLastTick;
    private long _ticksAtRest;
    private long _ticks;
    private long _disruptionsSeen;

    public Housekeeping(StorageNode node, NodeActors actors, ActiveEviction eviction)
    {
        (_node, _actors, _eviction) = (node, actors, eviction);
        _expiry = new ActiveExpiry(node.Shards, node.Sequencer);
        _timer = node.Environment.Clock.CreateTimer(_ => OnTick(), null, Tick.Interval, Tick.Interval);
    }

    private PersistenceStatus Status => _node.Status;

    public void Dispose() => _timer.Dispose();

    private void OnTick()
    {
        NodeSettings settings = _node.Environment.Settings;
        if (settings.AppendOnly)
        {
            InlineQueue journal = InlineQueue.Open();
            _node.Sequencer.Journal.Tell(Tick.Instance, ActorRefs.NoSender);
            journal.DrainAndClose();
        }

        if (_node.Lifecycle.Phase != Phase.Serving)
            return;

        if (!IsAtRest(settings) || ++_ticksAtRest % TicksPerLookAtRest == 0)
            TickJobs(settings);
        _eviction.Tick();
        _memoryReturn.Tick(_node.Shards.UsedMemory);

        // While the AOF fails, the DELs would only pile up in memory.
        if (Status.AofError is null && _node.ExpiresActively && !Status.IsReplica && !_node.Shards.Shared.Pause.IsOn)
            _expiry.Tick(_node.Environment.NowMilliseconds);
        if (++_ticks % TicksPerLookAtDirectory == 0)
            LookAtDirectory(settings);
    }

    /// <summary>The save writes the snapshot into a new directory, or fails and so stops writes. The journal minds the AOF.</summary>
    private void LookAtDirectory(NodeSettings settings)
    {
        // A file server that doesn't answer must not take a thread at every tick.
        if (!_lookingAtDirectory.TryEnter())
            return;

        DirectoryLock directory = _node.Environment.DirectoryLock;
        try
        {
            directory.Confirm();
        }
        catch (IOException)
        {
            // The lock has reported it, and counts it as an upset.
        }
        finally
        {
            long disruptions = directory.Disruptions;
            if (disruptions != _disruptionsSeen && settings.SaveRules.Count > 0)
                _ = _node.BackgroundSave(orSchedule: true);
            _disruptionsSeen = disruptions;
            _lookingAtDirectory.Exit();
        }
    }

    private bool IsAtRest(NodeSettings settings)
    {
        long before = _changesAtLastTick;
        _changesAtLastTick = _node.Shards.Changes;
        long unsaved = _changesAtLastTick - Status.ChangesAtLastSave;
        long seconds = (_node.Environment.NowMilliseconds / 1000) - Status.LastSaveSeconds;
        return before == _changesAtLastTick
            && Status is { AofError: null, Saves: { IsScheduled: false, LastError: null } }
            && Status.Rewrites is { IsScheduled: false, LastError: null }
            && !settings.SaveRules.Any(rule => unsaved >= rule.Changes && seconds >= rule.Seconds);
    }

    private void TickJobs(NodeSettings settings)
    {
        _actors.Snapshots.Tell(Tick.Instance, ActorRefs.NoSender);
        if (settings.AppendOnly)
            _actors.Rewrites.Tell(Tick.Instance, ActorRefs.NoSender);
        if (settings.HistoryRetention > TimeSpan.Zero)
            _actors.Pruner.Tell(Tick.Instance, ActorRefs.NoSender);
    }
}
