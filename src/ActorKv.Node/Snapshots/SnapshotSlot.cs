using Akka.Actor;

namespace ActorKv.Node.Snapshots;

/// <summary>A shard serves one snapshot at a time, so saves and rewrites take turns.</summary>
internal sealed class SnapshotSlot
{
    private readonly Lock _gate = new();
    private IActorRef? _holder;
    private IActorRef? _next;

    /// <summary>A caller that is refused gets a <see cref="Tick"/> when the slot is free.</summary>
    public bool TryTake(IActorRef caller)
    {
        lock (_gate)
        {
            if (_holder is null)
                _holder = caller;
            else
                _next = caller;
            return _holder.Equals(caller);
        }
    }

    public void Free()
    {
        lock (_gate)
        {
            _next?.Tell(Tick.Instance, ActorRefs.NoSender);
            _holder = _next = null;
        }
    }
}
