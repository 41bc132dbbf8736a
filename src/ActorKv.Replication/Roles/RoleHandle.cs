using ActorKv.Node.Monitoring;
using Akka.Actor;

namespace ActorKv.Replication.Roles;

/// <summary>The way to read the role, and to reach its actor. Any thread may use it.</summary>
internal sealed class RoleHandle(Published<Role> role)
{
    private IActorRef _actor = ActorRefs.Nobody;
    private Task _stopped = Task.CompletedTask;

    public Role Current => role.Value;

    /// <summary>Called once, when the actor has been made.</summary>
    public void Use(IActorRef actor)
    {
        _actor = actor;
        _stopped = actor.WatchAsync();
    }

    public Task<object> Ask(object message) => _actor.Ask(message, Timeout.InfiniteTimeSpan);

    public void Tell(object message) => _actor.Tell(message, ActorRefs.NoSender);

    /// <summary>
    /// Returns once the role shows the news, or the actor has stopped. Only for the loader's and the link's own threads.
    /// </summary>
    public void Report(RoleActor.News news) => Task.WaitAny(Ask(news), _stopped);
}
