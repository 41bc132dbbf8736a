using ActorKv.Commands;
using ActorKv.Hosting.Failover;
using ActorKv.V1;
using Google.Protobuf;
using Grpc.Core;

namespace ActorKv.Hosting.Grpc;

/// <summary>
/// Runs one call's commands on the primary of an unsharded cluster. The call stays with the primary that it first finds, since
/// its transaction, watches and subscriptions are there, and it ends with that primary's term.
/// </summary>
internal sealed class PrimaryForwarder(Call call, Backend backend, PrimaryWatch watch) : IForwarder
{
    private readonly Queue<IList<ByteString>> _waiting = new();
    private volatile Place _place = Place.Undecided;
    private PeerSession _peer = null!;
    private CancellationTokenRegistration _ending;

    private enum Place
    {
        Undecided,
        Here,
        Elsewhere,
    }

    public PeerSession? Subscribed { get; private set; }

    public bool HasWaiting => _waiting.Count > 0;

    public bool WritesElsewhere => _place == Place.Elsewhere;

    /// <summary>Any thread may ask.</summary>
    public bool RunsHere => _place == Place.Here;

    public void Add(IList<ByteString> args)
    {
        if (_place == Place.Here)
            call.AddLocal(args);
        else
            _waiting.Enqueue(args);
    }

    public async ValueTask<Reply> Next()
    {
        if (_place == Place.Undecided && !IsAboutThisNode(_waiting.Peek()))
            await FindPrimary();
        Reply reply = _place == Place.Here ? await call.NextLocal() : await Run(_waiting.Dequeue());

        // A node that was the primary a moment ago has not applied such a write, and the next primary will take it.
        return reply.Error is { } error && Statuses.CauseOf(error.Message) == "READONLY"
            ? new Reply { Error = Statuses.ErrorOf($"TRYAGAIN The primary is changing: {error.Message}") }
            : reply;
    }

    public async ValueTask PrepareToSubscribe(ByteString? shardChannel)
    {
        await FindPrimary();
        Subscribed = _place == Place.Elsewhere ? _peer : null;
    }

    public ValueTask Sync() => _place == Place.Elsewhere ? backend.Peers!.SyncAof(call, _peer.Key.Address) : default;

    public void Dispose()
    {
        _ending.Unregister();
        if (_place == Place.Elsewhere)
            backend.Peers!.Return(_peer, isReusable: Subscribed is null);
    }

    /// <summary>An administrator means the node that was called, and the primary would see the wrong address.</summary>
    private bool IsAboutThisNode(IList<ByteString> args) =>
        backend.Screen.Find(args) is { } command && (command.Has(Traits.Admin) || command.Name is "info" or "role");

    private async ValueTask<Reply> Run(IList<ByteString> args)
    {
        if (_place == Place.Elsewhere && (_peer.IsInTransaction || !IsAboutThisNode(args)))
            return await _peer.Run(call, backend.Screen.Find(args), args);
        call.AddLocal(args);
        return await call.NextLocal();
    }

    private async ValueTask FindPrimary()
    {
        TimeProvider clock = backend.Environment.Clock;
        for (long start = clock.GetTimestamp(); watch.Open is not { } term || !await TrySettle(term);)
        {
            if (clock.GetElapsedTime(start) > PrimaryWatch.Patience)
                throw Statuses.Failure("CLUSTERDOWN This node has found no primary to forward the call to");
            await call.Attend(Task.Delay(PrimaryWatch.RetryInterval, clock));
        }

        if (_place == Place.Elsewhere)
            await _peer.Select(call, call.Client.Database);
        while (_place == Place.Here && _waiting.TryDequeue(out IList<ByteString>? args))
            call.AddLocal(args);
    }

    private async ValueTask<bool> TrySettle(Term term)
    {
        if (!term.IsOwn && !await TryReach(term))
            return false;
        _place = term.IsOwn ? Place.Here : Place.Elsewhere;
        _ending = (term.IsOwn ? term.Ended : term.Abandoned).UnsafeRegister(_ => call.Client.Dismiss(), null);
        return true;
    }

    private async ValueTask<bool> TryReach(Term term)
    {
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(call.Client.Gone, term.Ended);
        stop.CancelAfter(PrimaryWatch.Patience);
        try
        {
            _peer = await backend.Peers!.Rent(term.Primary.Addresses, call.Credentials, stop.Token);
            return true;
        }
        catch (RpcException error) when (error.StatusCode == StatusCode.Unavailable)
        {
            return false;
        }
    }
}
