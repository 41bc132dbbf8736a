using ActorKv.Node.Monitoring;
using Akka.Actor;

namespace ActorKv.Replication.Roles;

/// <summary>The way to read the role, and to reach its actor. Any thread may use it.</summary>
internal sealed class RoleHandle(Published<Role> role)
{
    /// <summary>Set once, when the actor has been made.</summary>
    public IActorRef Actor { private get; set; } = ActorRefs.Nobody;

    public Role Current => role.Value;

    public Task<object> Ask(object message) => Actor.Ask(message, Timeout.InfiniteTimeSpan);

    public void Tell(object message) => Actor.Tell(message, ActorRefs.NoSender);

    /// <summary>Returns once the role shows the news. Only for the loader's and the link's own threads, which may block.</summary>
    public void Report(RoleActor.News news) => Ask(news).Wait();
}
