using ActorKv.Commands;
using ActorKv.Commands.Routing;
using ActorKv.Commands.Transactions;
using ActorKv.Resp;

namespace ActorKv.Node.Clients;

/// <param name="MustWait">The request is to be checked again after <see cref="RouteCheck.AwaitChange"/>.</param>
internal readonly record struct RouteVerdict(string? Error, bool MustWait = false)
{
    public static RouteVerdict Here => default;

    public static RouteVerdict Later => new(Error: null, MustWait: true);
}

/// <summary>
/// Decides whether a request belongs on this node of a cluster. One batch is planned by one set of routes. One per thread.
/// </summary>
internal sealed class RouteCheck(Router router, TimeProvider clock)
{
    // A node that is cut off gets no new routes, and its clients should hear that it is down.
    private static readonly TimeSpan LongestWait = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LeasePoll = TimeSpan.FromMilliseconds(20);

    private readonly List<int> _positions = [];
    private Routes _routes = null!;
    private bool _isUp;

    public void BeginBatch() => _isUp = router.IsUp(_routes = router.Enter());

    public void EndBatch() => Router.Exit(_routes);

    public Task AwaitChange() => _routes.Replaced.Task.WaitAsync(_isUp ? LongestWait : LeasePoll, clock);

    public RouteVerdict Check(Session session, Command command, in Request request)
    {
        if (!router.IsSharded)
            return CheckUnsharded(session, command);

        (int slot, Traits traits) = command == TransactionCommands.Exec
            ? OfQueued(session.Transaction)
            : (HashSlot.Of(command, request, _positions), command.Traits);
        if (slot == HashSlot.Mixed)
            return new(Router.CrossSlot);
        if ((traits & Traits.Flush) != 0 && _routes.IsMoving)
            return new(Router.NoFlush);
        if (slot == HashSlot.None)
            return CheckWithoutKeys(traits);
        if (session.ImportedMove != 0)
            return session.ImportedMove == _routes.ImportedMove ? RouteVerdict.Here : new("ERR That move of slots is over");

        bool writes = (traits & Traits.Write) != 0;
        if (!_isUp && _routes.Owners[slot] is not null && (!router.ReadsWhenDown || writes || (traits & Traits.MayWrite) != 0))
        {
            return _routes is { IsPrimary: true, IsCovered: true } && router.ExpectsLease
                ? RouteVerdict.Later
                : new(router.ReadsWhenDown ? $"{Router.Down} and only accepts read commands" : Router.Down);
        }
        return _routes.States[slot] switch
        {
            SlotState.Served => RouteVerdict.Here,
            SlotState.Held => RouteVerdict.Later,
            SlotState.Copied when !writes && (session.ReadsFromReplicas || command.Name == "ssubscribe")
                && command.Name != "spublish" => RouteVerdict.Here,
            _ => new(_routes.Redirection(slot, session)),
        };
    }

    /// <summary>A replica answers as any replica does. A primary touches its data only under its lease.</summary>
    private RouteVerdict CheckUnsharded(Session session, Command command)
    {
        if (_isUp && !_routes.PausesWrites)
            return RouteVerdict.Here;

        Traits traits = command == TransactionCommands.Exec ? OfQueued(session.Transaction).Traits : command.Traits;
        bool writes = (traits & (Traits.Write | Traits.MayWrite)) != 0;
        return !writes && (traits & (Traits.ReadOnly | Traits.PubSub)) == 0 ? RouteVerdict.Here
            : _isUp || router.ExpectsLease || (_routes.IsPrimary && !router.HasGivenUpLease) ? RouteVerdict.Later
            : !_routes.IsPrimary ? RouteVerdict.Here
            : writes ? new(Router.NoLeaseToWrite)
            : new(router.ReadsWhenDown ? null : Router.NoLeaseToRead);
    }

    private RouteVerdict CheckWithoutKeys(Traits traits) =>
        (traits & Traits.Write) != 0 && _routes.IsPrimary && !router.HasLease
            ? router.ExpectsLease ? RouteVerdict.Later : new(Router.Down)
        : (traits & (Traits.Write | Traits.MayWrite)) != 0 && _routes.PausesWrites && router.HasLease ? RouteVerdict.Later
        : RouteVerdict.Here;

    private (int Slot, Traits Traits) OfQueued(Transaction transaction)
    {
        (int slot, Traits traits) = (HashSlot.None, Traits.None);
        for (int i = 0; i < transaction.Commands.Count && !transaction.IsSpoiled; i++)
        {
            slot = HashSlot.Join(slot, HashSlot.Of(transaction.Commands[i], transaction.Requests[i], _positions));
            traits |= transaction.Commands[i].Traits;
        }

        return (slot, traits);
    }
}
