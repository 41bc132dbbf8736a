using ActorKv.Cluster.Map;
using Akka.Actor;
using Akka.Cluster;
using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster.Membership;

/// <summary>Who this node can reach, as Akka's membership has it.</summary>
/// <param name="Members">By node id: whether it is reachable.</param>
/// <param name="MajoritySince">A timestamp; null while the reachable members are no majority of the roster.</param>
internal sealed record Presence(IReadOnlyDictionary<string, bool> Members, long? MajoritySince)
{
    public static Presence None { get; } = new(new Dictionary<string, bool>(), null);
}

/// <summary>
/// Chooses the Akka cluster to join. Akka's own rule would let a restarted first seed start a cluster alone, and nobody
/// else start one without it. Here the first seed starts a new cluster, and a majority of the roster an old one.
/// </summary>
internal sealed class JoinActor : ReceiveActor, IWithTimers
{
    public const string Name = "join";

    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan Freshness = TimeSpan.FromSeconds(1.5);
    private static readonly TimeSpan LongestMinority = TimeSpan.FromSeconds(12);
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(15);

    private readonly ClusterNode _node;
    private readonly Akka.Cluster.Cluster _cluster = Akka.Cluster.Cluster.Get(Context.System);
    private readonly Dictionary<Address, (Standing Standing, long At)> _answers = [];
    private readonly long _startedAt;
    private long? _triedAt;
    private long? _minoritySince;

    public JoinActor(ClusterNode node)
    {
        _node = node;
        _startedAt = node.Clock.GetTimestamp();
        Receive<Hello>(OnHello);
        Receive<Standing>(OnStanding);
        Receive<Beat>(_ => OnBeat());
    }

    /// <summary>Akka's membership decides it, so each beat works it out anew.</summary>
    private enum State
    {
        /// <summary>In no Akka cluster: it looks for one to join, or starts one.</summary>
        Outside,

        /// <summary>A member, but with no roster yet or no majority of it in reach: it looks for a better cluster.</summary>
        WithoutMajority,

        /// <summary>It only answers others.</summary>
        WithMajority,
    }

    public ITimerScheduler Timers { get; set; } = null!;

    private bool IsMember =>
        _cluster.State.Members.Any(member => member.UniqueAddress == _cluster.SelfUniqueAddress && member.IsLive());

    private ClusterMap? Roster => _node.Record.Accepted;

    private bool HasMoved => _node.HasMovedFrom(Roster);

    protected override void PreStart() => Timers.StartPeriodicTimer(Beat.Instance, Beat.Instance, TimeSpan.Zero, Interval);

    private void OnHello(Hello hello)
    {
        NoteIfForeign(hello.ClusterId);
        Member? twin = Context.Members().Find(member => member.NodeId() == hello.Id && member.Address != Sender.Path.Address);
        Sender.Tell(new Standing
        {
            Id = _node.Id,
            ClusterId = Roster?.ClusterId ?? "",
            Epoch = _node.Record.Committed?.Epoch ?? 0,
            IsMember = IsMember,
            HasMajority = _node.Presence.MajoritySince is not null,
            Twin = twin?.Address.ToString() ?? "",
        });
    }

    /// <summary>True if the sender belongs to another cluster.</summary>
    private bool NoteIfForeign(string clusterId)
    {
        if (clusterId is "" || _node.Record.Committed is not { } map || map.ClusterId == clusterId)
            return false;

        Address address = Sender.Path.Address;
        _node.Log.Say(
            LogLevel.Warning, $"The node at {address.Host}:{address.Port} belongs to another cluster, and is left alone.");
        return true;
    }

    private void OnStanding(Standing standing)
    {
        Address address = Sender.Path.Address;
        if (standing.Id == _node.Id && !IsMember && (standing.IsMember || HasMoved))
            Refuse(address);
        else if (!NoteIfForeign(standing.ClusterId))
            _answers[address] = (standing, _node.Clock.GetTimestamp());
    }

    private static string Twinned(Address twin) =>
        $"The node at {twin.Host}:{twin.Port} has this node's identity, so one's data directory is a copy of the other's. "
        + "To run this one alone, start it with cluster-enabled no. To add a node to the cluster, use an empty directory.";

    private void Refuse(Address twin) => _node.Environment.Fail(new Node.Recovery.StartUpException(Twinned(twin)));

    private void OnBeat()
    {
        // Two that start at the same moment may both get in.
        if (IsMember && Context.Members().Find(member => member.NodeId() == _node.Id) is { Status: MemberStatus.Up } oldest
            && oldest.Address != _cluster.SelfAddress && !_cluster.State.Unreachable.Contains(oldest))
            Refuse(oldest.Address);

        switch (NotePresence())
        {
            case State.Outside:
                TryToJoin(GreetPeers());
                break;
            case State.WithoutMajority:
                LeaveIfAstray(GreetPeers());
                break;
        }
    }

    /// <summary>Gives the fresh answers to earlier greetings.</summary>
    private Dictionary<Address, Standing> GreetPeers()
    {
        IEnumerable<Address> roster = Roster?.Nodes.Select(node => Context.AddressOf(node.Addresses)) ?? [];
        IEnumerable<Address> seeds = _node.Settings.Seeds.Select(seed => Context.AddressOf(seed.Host, seed.Port));
        foreach (Address peer in seeds.Union(roster).Union(TwinsIn(_answers.Values.Select(answer => answer.Standing)))
            .Except([_cluster.SelfAddress]))
            Context.Select(peer, Name).Tell(new Hello { Id = _node.Id, ClusterId = _node.Record.Committed?.ClusterId ?? "" });

        return _answers.Where(answer => _node.Clock.GetElapsedTime(answer.Value.At) < Freshness)
            .ToDictionary(answer => answer.Key, answer => answer.Value.Standing);
    }

    private static IEnumerable<Address> TwinsIn(IEnumerable<Standing> answers) =>
        answers.Where(answer => answer.Twin is not "").Select(answer => Address.Parse(answer.Twin));

    private State NotePresence()
    {
        ClusterEvent.CurrentClusterState state = _cluster.State;
        Dictionary<string, bool> members = [];
        foreach (Member member in IsMember ? state.Members.Where(member => member.IsLive()) : [])
            members[member.NodeId()] = !state.Unreachable.Contains(member);
        bool hasMajority = Roster?.IsMajority(id => members.GetValueOrDefault(id)) == true;
        _node.Presence = new Presence(members, hasMajority ? _node.Presence.MajoritySince ?? _node.Clock.GetTimestamp() : null);
        _minoritySince = IsMember && Roster is not null && !hasMajority ? _minoritySince ?? _node.Clock.GetTimestamp() : null;
        return hasMajority ? State.WithMajority : IsMember ? State.WithoutMajority : State.Outside;
    }

    private void TryToJoin(Dictionary<Address, Standing> peers)
    {
        if (_triedAt is { } tried && _node.Clock.GetElapsedTime(tried) <= Freshness)
            return;
        if (Choose(peers) is { } contact)
        {
            _triedAt = _node.Clock.GetTimestamp();
            _cluster.Join(contact);
        }
        else if (_node.Clock.GetElapsedTime(_startedAt) > LongestWait)
        {
            // When a connection arrives just as the one before it ends, Akka may keep it alive and never read it. Between members
            // the failure detector notices. Before that, only starting afresh helps.
            Context.System.Terminate();
        }
    }

    private Address? Choose(Dictionary<Address, Standing> peers)
    {
        // If the twin answers, this node exits. If it is this node's own dead process at an old address, Akka will remove it.
        if (TwinsIn(peers.Values).FirstOrDefault() is { } twin)
        {
            if (_node.Clock.GetElapsedTime(_startedAt) > LongestMinority)
                _node.Log.Say(LogLevel.Warning, Twinned(twin));
            return null;
        }

        if (HasMoved && _node.Clock.GetElapsedTime(_startedAt) < 2 * Freshness)
            return null;

        // A cluster that has not formed yet must not get a node with a roster, which would be a majority of nobody else's.
        if (peers.Where(peer => peer.Value.IsMember && (Roster is null || peer.Value.ClusterId is not ""))
            .OrderByDescending(peer => peer.Value.HasMajority).ThenByDescending(peer => peer.Value.ClusterId is not "")
            .ThenBy(_ => Random.Shared.Next()).FirstOrDefault().Key is { } member)
        {
            return member;
        }

        if (_node.Clock.GetElapsedTime(_startedAt) < Freshness)
            return null;
        if (Roster is not { } roster)
        {
            SeedAddress first = _node.Settings.Seeds[0];
            if ((Context.AddressOf(first.Host, first.Port) == _cluster.SelfAddress || _node.IsBootstrapping)
                && peers.Values.All(peer => peer.ClusterId is ""))
                return _cluster.SelfAddress;
            if (peers.FirstOrDefault(peer => peer.Value.ClusterId is not "").Key is { } known)
                _node.Log.Say(
                    LogLevel.Information, $"The node at {known.Host}:{known.Port} has a cluster that lacks a majority.");
            else if (_node.Clock.GetElapsedTime(_startedAt) > LongestMinority)
                _node.Log.Say(
                    LogLevel.Information, $"Waiting for a cluster to join, or for the first seed, {first}, to start one.");
            return null;
        }

        HashSet<string> ready = [_node.Id, .. peers.Values.Where(peer => peer.ClusterId is not "").Select(peer => peer.Id)];
        if (roster.IsMajority(id => id == _node.Id || peers.Values.Any(peer => peer.Id == id)))
            return ready.Min(StringComparer.Ordinal) == _node.Id ? _cluster.SelfAddress : null;
        if (!_node.Reconciler.IsStopping)
            _node.Log.Say(LogLevel.Information, $"Waiting for a majority of the cluster's {roster.Nodes.Count} nodes.");
        return null;
    }

    /// <summary>Akka clusters never merge, so the members of one that can't decide anything start afresh.</summary>
    private void LeaveIfAstray(Dictionary<Address, Standing> peers)
    {
        bool knowsBetter =
            peers.Values.Any(peer => !_node.Presence.Members.ContainsKey(peer.Id) && Roster is null && peer.ClusterId is not "");

        // A first seed that waits alone may have a connection that Akka never reads, as in TryToJoin.
        bool waitsInVain = Roster is null && !_node.IsBootstrapping && _node.Presence.Members.Count == 1
            && _node.Clock.GetElapsedTime(_startedAt) > LongestWait;
        if (knowsBetter || waitsInVain || (_minoritySince is { } since && _node.Clock.GetElapsedTime(since) > LongestMinority))
            Context.System.Terminate();
    }
}
