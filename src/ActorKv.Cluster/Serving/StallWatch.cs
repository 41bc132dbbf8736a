using ActorKv.Node;
using ActorKv.Node.Aof;
using ActorKv.Node.Ordering;

namespace ActorKv.Cluster.Serving;

/// <summary>
/// Finds out whether the node would answer a client, by sending one empty batch after another through the shards and the
/// journal. The cluster's own actors run on beside an endless script or a hung disk, so their being alive says nothing.
/// </summary>
internal sealed class StallWatch(NodeEnvironment environment, Sequencer sequencer, IAofStatus aof)
{
    private static readonly TimeSpan Noticeable = TimeSpan.FromSeconds(1);

    private readonly TimeProvider _clock = environment.Clock;
    private volatile Task _probe = Task.CompletedTask;
    private volatile bool _hasReachedJournal;
    private long _progress;
    private long _movedAt;

    /// <summary>The node is slow enough to misjudge others.</summary>
    public bool IsHeldUp => Standstill > Noticeable;

    public bool IsStalled => Overdue > TimeSpan.Zero;

    /// <summary>By how much the node has stood still for longer than the operator allows a script. It may be negative.</summary>
    public TimeSpan Overdue => environment.Settings.Scripts.BusyMilliseconds is > 0 and int limit
        ? Standstill - TimeSpan.FromMilliseconds(Math.Max(limit, Noticeable.TotalMilliseconds))
        : TimeSpan.Zero;

    // A sync that hangs holds up writers, and lets the empty batch pass.
    private TimeSpan Standstill => TimeSpan.FromTicks(Math.Max(
        _probe.IsCompleted ? 0 : _clock.GetElapsedTime(Volatile.Read(ref _movedAt)).Ticks,
        aof.SyncingSince is > 0 and long since ? _clock.GetElapsedTime(since).Ticks : 0));

    /// <summary>Called several times a second, by one thread at a time.</summary>
    public void Tend()
    {
        // A queue of long commands that each come to an end is no stall.
        (long before, _progress) = (_progress, sequencer.Progress);
        if (_probe.IsCompleted || (_progress != before && !_hasReachedJournal))
            Volatile.Write(ref _movedAt, _clock.GetTimestamp());
        if (!_probe.IsCompleted)
            return;

        _hasReachedJournal = false;
        _probe = sequencer.RunOnAllShards(_ =>
        {
            Volatile.Write(ref _movedAt, _clock.GetTimestamp());
            _hasReachedJournal = true;
        });
    }
}
