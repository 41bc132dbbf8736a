using ActorKv.Node.Lifecycle;
using Akka.Actor;

namespace ActorKv.Node.Snapshots;

/// <summary>A shard serves one snapshot at a time, so saves, rewrites, backups and full syncs take turns.</summary>
internal sealed class SnapshotSlot
{
    private readonly Lock _gate = new();
    private readonly HashSet<IActorRef> _waiting = [];
    private IActorRef? _holder;

    /// <summary>A caller that is refused gets a <see cref="Tick"/> when the slot is free.</summary>
    public bool TryTake(IActorRef caller)
    {
        lock (_gate)
        {
            if (_holder is null)
                _holder = caller;
            else
                _waiting.Add(caller);
            return _holder.Equals(caller);
        }
    }

    public void Free()
    {
        lock (_gate)
        {
            foreach (IActorRef waiter in _waiting)
                waiter.Tell(Tick.Instance, ActorRefs.NoSender);
            _waiting.Clear();
            _holder = null;
        }
    }
}
