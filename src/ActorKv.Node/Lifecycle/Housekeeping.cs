using ActorKv.Node.Dispatch;
using ActorKv.Node.Files;
using ActorKv.Node.Memory;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Node.Shards;
using ActorKv.Node.Snapshots;
using Akka.Actor;

namespace ActorKv.Node.Lifecycle;

/// <summary>The node's timer. It keeps the AOF synced in every phase, and starts other work only while the node serves.</summary>
internal sealed class Housekeeping(
    NodeEnvironment environment, NodeLifecycle lifecycle, StatusView status, ShardSet shards, Sequencer sequencer,
    Persistence persistence, ActiveExpiry expiry, ActiveEviction eviction) : IDisposable
{
    // Waking the job actors' threads is most of what an idle node costs.
    private const int TicksPerLookAtRest = 5;
    private const int TicksPerLookAtDirectory = 3;

    private readonly MemoryReturn _memoryReturn = new();
    private readonly Lock _lookingAtDirectory = new();
    private ITimer? _timer;
    private long _changesAtLastTick;
    private long _ticksAtRest;
    private long _ticks;
    private long _disruptionsSeen;

    public void Start() => _timer = environment.Clock.CreateTimer(_ => OnTick(), null, Tick.Interval, Tick.Interval);

    public void Dispose() => _timer?.Dispose();

    private void OnTick()
    {
        NodeSettings settings = environment.Settings;
        if (settings.AppendOnly)
        {
            InlineQueue journal = InlineQueue.Open();
            sequencer.Journal.Tell(Tick.Instance, ActorRefs.NoSender);
            journal.DrainAndClose();
        }

        if (lifecycle.Phase != Phase.Serving)
            return;

        if (!IsAtRest(settings) || ++_ticksAtRest % TicksPerLookAtRest == 0)
            persistence.StartDueJobs(settings);
        eviction.Tick();
        _memoryReturn.Tick(shards.UsedMemory);
        expiry.Tick(environment.NowMilliseconds);
        if (++_ticks % TicksPerLookAtDirectory == 0)
            LookAtDirectory(settings);
    }

    /// <summary>The save writes the snapshot into a new directory, or fails and so stops writes. The journal minds the AOF.</summary>
    private void LookAtDirectory(NodeSettings settings)
    {
        // A file server that doesn't answer must not take a thread at every tick.
        if (!_lookingAtDirectory.TryEnter())
            return;

        DirectoryLock directory = environment.DirectoryLock;
        try
        {
            directory.Confirm();
        }
        catch (IOException)
        {
            // The lock has reported it, and counts it as a disruption.
        }
        finally
        {
            long disruptions = directory.Disruptions;
            if (disruptions != _disruptionsSeen && settings.SaveRules.Count > 0)
                _ = persistence.BackgroundSave(orSchedule: true);
            _disruptionsSeen = disruptions;
            _lookingAtDirectory.Exit();
        }
    }

    private bool IsAtRest(NodeSettings settings)
    {
        long before = _changesAtLastTick;
        _changesAtLastTick = shards.Changes;
        long unsaved = _changesAtLastTick - status.Saves.ChangesAtLastSave;
        long seconds = (environment.NowMilliseconds / 1000) - status.Saves.LastSaveSeconds;
        return before == _changesAtLastTick
            && status is { Aof.Error: null, Saves: { IsScheduled: false, LastError: null } }
            && status.Rewrites is { IsScheduled: false, LastError: null }
            && !settings.SaveRules.Any(rule => unsaved >= rule.Changes && seconds >= rule.Seconds);
    }
}
