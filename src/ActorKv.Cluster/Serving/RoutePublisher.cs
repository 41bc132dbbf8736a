using ActorKv.Cluster.Map;
using ActorKv.Commands;
using ActorKv.Commands.Messaging;
using ActorKv.Commands.Routing;
using ActorKv.Resp;

namespace ActorKv.Cluster.Serving;

/// <summary>What a node does for its own group.</summary>
internal enum Stance
{
    Following,

    /// <summary>The map names it as the primary, and it is being promoted. Requests wait.</summary>
    TakingOver,
    Leading,
}

/// <summary>Turns maps into routes. When one of its methods returns, every request that the old routes let in has run.</summary>
internal sealed class RoutePublisher(ClusterNode node)
{
    private readonly SemaphoreSlim _oneAtATime = new(1);
    private (ClusterMap Map, Stance Stance)? _latest;
    private long _frozenMove;

    public Task Publish(ClusterMap map, Stance stance) => Change(() => _latest = (map, stance));

    /// <summary>Holds the requests for a move's slots, on its source or its target, until a map ends the move.</summary>
    public Task Freeze(long move) => Change(() => _frozenMove = Math.Max(_frozenMove, move));

    private static void EndStrayWaits(CommandContext context, Routes routes)
    {
        if (!context.Shared.HasSlots)
            return;

        bool IsHere(int slot) => routes.States[slot] is SlotState.Served or SlotState.Held or SlotState.Copied;
        context.Shared.Blocked.GiveUpAll(context, waiter => HashSlot.Of(waiter.Request[waiter.Wait.FirstKeyAt]) is var slot
            && IsHere(slot) && (routes.IsPrimary || !waiter.Command.Has(Traits.Write))
                ? null
                : routes.Redirection(slot, waiter.Session));
        foreach (Subscription subscription in context.Shared.Hub.Topics(TopicKind.ShardChannel).Values
            .SelectMany(listeners => listeners))
        {
            if (!IsHere(HashSlot.Of(subscription.Topic)))
                subscription.Session.Push(new Unsubscription(subscription));
        }
    }

    private async Task Change(Action change)
    {
        await _oneAtATime.WaitAsync();
        try
        {
            change();
            Routes routes = Build(_latest!.Value.Map, _latest.Value.Stance);
            await node.Router.Replace(routes);
            await node.Sequencer.RunOnAllShards(context => EndStrayWaits(context, routes));
        }
        finally
        {
            _oneAtATime.Release();
        }
    }

    private Routes Build(ClusterMap map, Stance stance)
    {
        bool leads = stance != Stance.Following;
        Group? own = map.GroupOfNode(node.Id);
        SlotMove? move = leads && map.Move?.Involves(own!) == true ? map.Move : null;
        var routes = new Routes
        {
            IsPrimary = leads,
            IsCovered = !node.Settings.RequiresFullCoverage
                || !map.Groups.Any(group => group is { IsElecting: true, SlotCount: > 0 }),

            // Both ends of a handover hold requests, or clients would be sent back and forth until both have the next map.
            PausesWrites = stance == Stance.TakingOver || (own is { IsHandingOver: true } && (leads || own.Successor == node.Id)),
            IsMoving = move is not null,
            ImportedMove = move is not null && move.Target == own!.Id ? move.Id : 0,
        };
        foreach (Group group in map.Groups)
        {
            SlotState state = group == own && routes.PausesWrites ? SlotState.Held : StateOf(group, isOwn: group == own, leads);
            SlotOwner? owner = map.NodeOf(group.Primary)?.Addresses is { } at ? new(at.Endpoint, at.Port, at.TlsPort) : null;
            foreach (int slot in group.Slots)
            {
                routes.States[slot] = state;
                routes.Owners[slot] = owner;
            }
        }

        foreach (int slot in move?.Id == _frozenMove ? move.Slots : [])
            routes.States[slot] = SlotState.Held;
        return routes;
    }

    private SlotState StateOf(Group group, bool isOwn, bool leads) =>
        group.IsElecting || (group.Primary == node.Id && !leads) ? SlotState.Unserved
        : !isOwn ? SlotState.Elsewhere
        : leads ? SlotState.Served
        : group.InSync.Contains(node.Id) ? SlotState.Copied
        : SlotState.Elsewhere;

    /// <summary>Tells a client that a shard channel's slot has gone, as Redis does.</summary>
    private sealed record Unsubscription(Subscription Subscription) : IPush
    {
        public int Size => Subscription.Topic.Length;

        public void WriteTo(ReplyWriter output)
        {
            if (Subscription.IsEnded)
                return;
            Subscriptions own = Subscription.Session.Subscriptions;
            own.Remove(TopicKind.ShardChannel, Subscription.Topic);
            output.Push(3);
            output.Bulk("sunsubscribe");
            output.Bulk(Subscription.Topic);
            output.Integer(own.CountOf(TopicKind.ShardChannel));
        }
    }
}
