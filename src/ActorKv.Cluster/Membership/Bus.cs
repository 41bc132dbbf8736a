using ActorKv.Cluster.Agreement;
using ActorKv.Cluster.Map;
using Akka.Actor;
using Akka.Cluster;
using Akka.Util;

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

    /// <summary>Has threads of its own, so that work on the data never holds up a lease.</summary>
    public const string PromptDispatcher = "akka.actor.internal-dispatcher";

    // Nodes give Akka the version of their protocol, in hocon/cluster.conf.
    private static readonly AppVersion SecondProtocol = AppVersion.Create("2.0.0");
    private static readonly Comparer<Member> OldestFirst =
        Comparer<Member>.Create((one, other) => one.IsOlderThan(other) ? -1 : other.IsOlderThan(one) ? 1 : 0);

    /// <summary>A member's only role is its node's id.</summary>
    public static string NodeId(this Member member) => member.Roles.Single();

    public static bool IsLive(this Member member) =>
        member.Status is MemberStatus.Joining or MemberStatus.WeaklyUp or MemberStatus.Up;

    /// <summary>The live members, oldest first. Those that are not up yet have no age, and come last.</summary>
    public static List<Member> Members(this IActorContext context) =>
    [
        .. Akka.Cluster.Cluster.Get(context.System).State.Members.Where(IsLive)
            .OrderBy(member => member.Status != MemberStatus.Up).ThenBy(member => member, OldestFirst),
    ];

    public static Candidacy CandidacyOf(this IActorContext context, ClusterNode node)
    {
        List<Member> members = context.Members();
        return new Candidacy(
            node.Id, node.Record.Accepted, members.ConvertAll(NodeId),
            hasFirstRelease: members.Exists(member => member.AppVersion.CompareTo(SecondProtocol) < 0));
    }

    /// <summary>With TLS the protocol has another name, so it is taken from this node's own address.</summary>
    public static Address AddressOf(this IActorContext context, string host, int port) =>
        context.System.AddressOf(host, port);

    public static Address AddressOf(this ActorSystem system, string host, int port) =>
        Akka.Cluster.Cluster.Get(system).SelfAddress.WithHost(host.Contains(':') ? $"[{host}]" : host).WithPort(port);

    public static Address AddressOf(this IActorContext context, Addresses addresses) =>
        context.AddressOf(addresses.BusHost, addresses.BusPort);

    public static ActorSelection Select(this IActorRefFactory context, Address node, string path) =>
        context.ActorSelection(new RootActorPath(node) / "user" / path.Split('/'));
}
