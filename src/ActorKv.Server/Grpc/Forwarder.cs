using ActorKv.Cluster;
using ActorKv.Cluster.Map;
using ActorKv.Commands.Routing;
using ActorKv.V1;
using Google.Protobuf;

namespace ActorKv.Server.Grpc;

/// <summary>
/// Runs one call's commands in a cluster, one at a time: here, or on the node that they are redirected to. A transaction
/// follows its first key, and stays there until it ends.
/// </summary>
internal sealed class Forwarder(Call call, ClusterNode cluster, PeerPool pool) : IDisposable
{
    private const int MostRedirections = 20;

    private static readonly ByteString[] Discard = [Requests.Word("DISCARD")];
    private static readonly ByteString[] WaitForLog = [.. "WAITAOF 1 0 0".Split(' ').Select(Requests.Word)];

    // Two nodes may send a request to each other until both have the same map.
    private static readonly TimeSpan RedirectionPause = TimeSpan.FromMilliseconds(50);

    private readonly Dictionary<Addresses, PeerSession> _peers = [];
    private readonly HashSet<PeerSession> _unsynced = [];
    private readonly List<IList<ByteString>> _queued = [];
    private PeerSession? _pinned;

    /// <summary>The node that holds this call's subscriptions, if it is another.</summary>
    public PeerSession? Subscribed { get; private set; }

    public async ValueTask<Reply> Run(IList<ByteString> args)
    {
        string name = NameOf(args);
        if (_pinned is { } pinned && (pinned.IsInTransaction || name is "multi" or "unwatch"))
            return await RunOn(pinned, args);

        call.Add(args);
        Reply reply = await call.Next();
        bool isQueued = call.Client.Transaction.IsOpen;
        if (isQueued)
            _queued.Add(args);
        else
            _queued.Clear();
        if (reply.Error is null)
            return reply;

        // What is watched here can't guard a transaction elsewhere.
        bool isBound = name == "exec" || (call.Client.Transaction.Watcher is not null && (isQueued || name == "watch"));
        List<IList<ByteString>> commands = isQueued ? [.. _queued] : [args];
        for (int tries = 0; !isBound && tries < MostRedirections && Target(reply) is { } target; tries++)
        {
            await call.Attend(Task.Delay(tries * RedirectionPause, cluster.Clock));
            PeerSession peer = await Reach(target);
            if (_pinned is not null && _pinned != peer && name == "watch")
                break;
            reply = await Replay(peer, commands);
        }

        return reply;
    }

    /// <summary>Runs a command that names no key on a group's primary.</summary>
    public async ValueTask<Reply> RunOn(Group group, IList<ByteString> args) =>
        group.IsElecting || cluster.Map?.NodeOf(group.Primary) is not { } primary ? throw Statuses.Failure(Router.Down)
        : primary.Id == cluster.Id ? await Run(args)
        : await RunOn(await Reach(primary.Addresses), args);

    /// <summary>Makes later subscriptions where a shard channel is served.</summary>
    public async ValueTask SubscribeNear(ByteString shardChannel)
    {
        int slot = HashSlot.Of(shardChannel.Span);
        if (cluster.Router.Current.States[slot] == SlotState.Elsewhere && PrimaryOf(slot) is { } owner)
            Subscribed = await Reach(owner);
    }

    /// <summary>Returns once the writes that were forwarded are on disk.</summary>
    public async ValueTask Sync()
    {
        foreach (PeerSession peer in _unsynced)
        {
            if ((await peer.Ask(call, WaitForLog)) is var reply && reply.Array?.Items[0].Integer != 1)
                throw Statuses.Failure($"MISCONF The request may have been applied, but is not on disk: {reply.Error?.Message ?? "the log is off"}");
        }

        _unsynced.Clear();
    }

    public void Dispose()
    {
        foreach (PeerSession peer in _peers.Values)
            pool.Return(peer, isReusable: peer != Subscribed);
    }

    private static string NameOf(IList<ByteString> args) => args[0].Length > "discard".Length ? "" : args[0].ToStringUtf8().ToLowerInvariant();

    private Addresses? Target(Reply reply) => reply.Error is { Code: "MOVED" } moved && moved.Message.Split(' ') is [_, var number, var address]
        ? cluster.Map?.Nodes.FirstOrDefault(node => $"{node.Addresses.Endpoint}:{node.Addresses.Port}" == address)?.Addresses
            ?? (int.TryParse(number, out int slot) ? PrimaryOf(slot) : null)
        : null;

    private Addresses? PrimaryOf(int slot) =>
        cluster.Map is { } map && map.Groups.FirstOrDefault(group => group.Slots.Contains(slot)) is { } owner ? map.NodeOf(owner.Primary)?.Addresses : null;

    private async ValueTask<PeerSession> Reach(Addresses address) =>
        _peers.GetValueOrDefault(address) ?? (_peers[address] = await pool.Rent(address, call));

    /// <summary>Gives the last command's reply. An open transaction is taken from where it was, and begun again.</summary>
    private async ValueTask<Reply> Replay(PeerSession peer, List<IList<ByteString>> commands)
    {
        if (_pinned is { IsInTransaction: true } earlier)
        {
            await RunOn(earlier, Discard);
        }
        else if (call.Client.Transaction.IsOpen)
        {
            _queued.Clear();
            await Requests.Prepare(call, Discard);
        }

        Reply reply = null!;
        foreach (IList<ByteString> command in commands)
        {
            // An earlier command was queued here, so its keys are in another slot.
            if (reply?.Error is { Code: "MOVED" })
                return new Reply { Error = Statuses.ErrorOf(Router.CrossSlot) };
            reply = await RunOn(peer, command);
        }

        return reply;
    }

    private async ValueTask<Reply> RunOn(PeerSession peer, IList<ByteString> args)
    {
        Reply reply = await peer.Ask(call, args);
        peer.Note(NameOf(args), reply);
        _unsynced.Add(peer);
        _pinned = peer.HasState ? peer : _pinned == peer ? null : _pinned;
        return reply;
    }
}
