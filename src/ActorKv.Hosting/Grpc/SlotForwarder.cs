using ActorKv.Cluster;
using ActorKv.Cluster.Map;
using ActorKv.Commands.Routing;
using ActorKv.Commands.Transactions;
using ActorKv.V1;
using Google.Protobuf;

namespace ActorKv.Hosting.Grpc;

/// <summary>
/// Runs one call's commands in a sharded cluster, one at a time: here, or on the node that they are redirected to. A
/// transaction follows its first key, and stays there until it ends.
/// </summary>
internal sealed class SlotForwarder(Call call, Backend backend, ClusterNode cluster) : IForwarder
{
    private const int MostRedirections = 20;

    private static readonly ByteString[] Discard = [Requests.Word("DISCARD")];

    // Two nodes may send a request to each other until both have the same map.
    private static readonly TimeSpan RedirectionPause = TimeSpan.FromMilliseconds(50);

    private readonly Dictionary<Addresses, PeerSession> _peers = [];
    private readonly HashSet<Addresses> _unsynced = [];
    private readonly List<IList<ByteString>> _queued = [];
    private readonly Queue<IList<ByteString>> _waiting = new();
    private PeerSession? _pinned;
    private int _slot;

    public PeerSession? Subscribed { get; private set; }

    public bool HasWaiting => _waiting.Count > 0;

    public bool WritesElsewhere => false;

    public void Add(IList<ByteString> args) => _waiting.Enqueue(args);

    public ValueTask<Reply> Next() => Run(_waiting.Dequeue());

    /// <summary>Runs a command that names no key on a group's primary.</summary>
    public async ValueTask<Reply> RunOn(Group group, IList<ByteString> args) =>
        group.IsElecting || cluster.Map?.NodeOf(group.Primary) is not { } primary ? throw Statuses.Failure(Router.Down)
        : primary.Id == cluster.Id ? await Run(args)
        : await RunOn(await Reach(primary.Addresses), args);

    public async ValueTask PrepareToSubscribe(ByteString? shardChannel)
    {
        if (shardChannel is not null && HashSlot.Of(shardChannel.Span) is var slot
            && cluster.Router.Current.States[slot] == SlotState.Elsewhere && PrimaryOf(slot) is { } owner)
        {
            Subscribed = await Reach(owner);
        }
    }

    public async ValueTask Sync()
    {
        foreach (Addresses address in _unsynced)
            await backend.Peers!.SyncAof(call, address);
        _unsynced.Clear();
    }

    public void Dispose()
    {
        foreach (PeerSession peer in _peers.Values)
            backend.Peers!.Return(peer, isReusable: peer != Subscribed);
    }

    private static Reply Failure(string error) => new() { Error = Statuses.ErrorOf(error) };

    private async ValueTask<Reply> Run(IList<ByteString> args)
    {
        string? name = backend.Screen.Find(args)?.Name;
        if (name is "wait" or "waitaof")
            return Failure("ERR in a cluster this would wait on the wrong node: use sync, or cluster-sync-replicas");
        if (_pinned is { } pinned && (pinned.IsInTransaction || name is "multi" or "watch" or "unwatch"))
        {
            return await RunOn(pinned, args) is var answer && Redirection(answer)?.Slot is { } slot && slot != _slot
                ? Failure(Router.CrossSlot)
                : answer;
        }

        // A transaction that is spoiled here must stay so, and what is watched here can't guard one elsewhere.
        Transaction own = call.Client.Transaction;
        bool isBound = own.IsSpoiled || name == "exec" || (own.Watcher is not null && (own.IsOpen || name == "watch"));
        call.AddLocal(args);
        Reply reply = await call.NextLocal();
        if (own.IsOpen)
            _queued.Add(args);
        else
            _queued.Clear();
        if (isBound || Redirection(reply) is null)
            return reply;

        List<IList<ByteString>> commands = own.IsOpen ? [.. _queued] : [args];
        for (int tries = 0; tries < MostRedirections && Redirection(reply) is (int movedSlot, { } target); tries++)
        {
            await call.Attend(Task.Delay(tries * RedirectionPause, cluster.Clock));
            _slot = _pinned is null ? movedSlot : _slot;
            reply = await Replay(await Reach(target), commands);
        }

        return reply;
    }

    /// <summary>Null for any reply but MOVED. The target is null if this node's map lacks it.</summary>
    private (int Slot, Addresses? Target)? Redirection(Reply reply) =>
        reply.Error is { Code: "MOVED" } moved && moved.Message.Split(' ') is [_, var number, var address]
            && int.TryParse(number, out int slot)
            ? (slot, cluster.Map?.Nodes.FirstOrDefault(node =>
                $"{node.Addresses.Endpoint}:{node.Addresses.Port}" == address)?.Addresses)
            : null;

    private Addresses? PrimaryOf(int slot) =>
        cluster.Map is { } map && map.Groups.FirstOrDefault(group => group.HasSlot(slot)) is { } owner
            ? map.NodeOf(owner.Primary)?.Addresses
            : null;

    private async ValueTask<PeerSession> Reach(Addresses address) =>
        _peers.GetValueOrDefault(address)
            ?? (_peers[address] = await backend.Peers!.Rent(address, call.Credentials, call.Client.Gone));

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
                return Failure(Router.CrossSlot);
            reply = await RunOn(peer, command);
        }

        return reply;
    }

    private async ValueTask<Reply> RunOn(PeerSession peer, IList<ByteString> args)
    {
        Reply reply = await peer.Run(call, backend.Screen.Find(args), args);
        if (Redirection(reply) is null)
            _unsynced.Add(peer.Key.Address);
        _pinned = peer.HasState ? peer : _pinned == peer ? null : _pinned;
        return reply;
    }
}
