using ActorKv.Cluster.Map;
using Akka.Actor;
using Akka.Cluster;

namespace ActorKv.Cluster.Membership;

/// <summary>Tells an actor to do its periodic work.</summary>
internal sealed class Beat
{
    public static Beat Instance { get; } = new();
}

/// <summary>How nodes are named and found in Akka.</summary>
internal static class Bus
{
    public const string SystemName = "actorkv";

    /// <summary>A member's only role is its node's id.</summary>
    public static string NodeId(this Member member) => member.Roles.Single();

    public static bool IsLive(this Member member) =>
        member.Status is MemberStatus.Joining or MemberStatus.WeaklyUp or MemberStatus.Up;

    /// <summary>With TLS the protocol has another name, so it is taken from this node's own address.</summary>
    public static Address AddressOf(this IActorContext context, string host, int port) =>
        Akka.Cluster.Cluster.Get(context.System).SelfAddress.WithHost(host.Contains(':') ? $"[{host}]" : host).WithPort(port);

    public static Address AddressOf(this IActorContext context, Addresses addresses) =>
        context.AddressOf(addresses.BusHost, addresses.BusPort);

    public static ActorSelection Select(this IActorContext context, Address node, string actor) =>
        context.ActorSelection(new RootActorPath(node) / "user" / actor);
}
