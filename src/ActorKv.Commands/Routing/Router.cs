namespace ActorKv.Commands.Routing;

/// <summary>What commands know of the cluster. A node on its own has none. Any thread may use it.</summary>
/// <param name="broadcast">Takes a channel and a message to the other nodes. It must not block.</param>
internal sealed class Router(TimeProvider clock, Action<byte[], byte[]> broadcast)
{
    public const string Down = "CLUSTERDOWN The cluster is down";
    public const string CrossSlot = "CROSSSLOT Keys in request don't hash to the same slot";
    public const string NoFlush = "TRYAGAIN Slots are moving to or from this node, so it can't be flushed now";

    // Clients of a standalone Redis know these two codes, and many look for a new primary when they get one.
    public const string NoLeaseToWrite = "READONLY This node has lost its lease from the cluster, and takes no writes.";
    public const string NoLeaseToRead = "MASTERDOWN This node has lost its lease from the cluster, so its data may be stale.";

    private Routes _current = new();

    public Routes Current => Volatile.Read(ref _current);

    /// <summary>The timestamp until which no other node can be made the primary of this one's slots.</summary>
    public long LeaseEnd { get; set; }

    /// <summary>The node can reach a majority of the cluster, and has caught up with the map since it last could not.</summary>
    public bool IsInTouch { get; set; }

    /// <summary>The timestamp until which a primary that has no lease expects one, and its clients wait.</summary>
    public long PatienceEnd { get; set; }

    /// <summary>That patience has run out, and the primary of an unsharded cluster has since closed its clients.</summary>
    public bool HasGivenUpLease { get; set; }

    public bool IsSharded { get; init; } = true;

    public bool ReadsWhenDown { get; init; }

    public bool HasLease => clock.GetTimestamp() < LeaseEnd;

    public bool ExpectsLease => clock.GetTimestamp() < PatienceEnd;

    public bool IsUp(Routes routes) => routes.IsCovered && (routes.IsPrimary ? HasLease : IsInTouch);

    /// <summary>The routes to plan a batch by. Call <see cref="Exit"/> once it has been submitted.</summary>
    public Routes Enter()
    {
        while (true)
        {
            Routes routes = Current;
            routes.CountPlanner(1);
            if (routes == Current)
                return routes;
            Exit(routes);
        }
    }

    public static void Exit(Routes routes) => routes.CountPlanner(-1);

    /// <summary>Returns once every batch that was planned by the old routes has been submitted.</summary>
    public async Task Replace(Routes routes)
    {
        Routes old = Interlocked.Exchange(ref _current, routes);
        old.Replaced.SetResult();
        while (old.IsInUse)
            await Task.Delay(TimeSpan.FromMilliseconds(1), clock);
    }

    public IDelivery ToOtherNodes(ReadOnlySpan<byte> channel, ReadOnlySpan<byte> payload) =>
        new Announcement(channel.ToArray(), payload.ToArray(), broadcast);

    private sealed record Announcement(byte[] Channel, byte[] Payload, Action<byte[], byte[]> Send) : IDelivery
    {
        public void Deliver(DeliveryErrors errors) => Send(Channel, Payload);
    }
}
