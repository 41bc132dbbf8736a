using ActorKv.Node;
using ActorKv.Node.Aof;
using ActorKv.Node.Snapshots;
using Microsoft.Extensions.Logging;

namespace ActorKv.Replication.Roles;

/// <summary>
/// The changes to a node's place in a history, for <see cref="RoleActor"/>. Each gives the next <see cref="Role"/>. Whenever the
/// history changes, the node's replicas are dropped, and ask again.
/// </summary>
internal sealed class StreamHistory(
    NodeEnvironment environment, ReplicaSet replicas, Persistence persistence, Func<Position, StreamFeed> newFeed,
    Func<bool> isInCluster)
{
    public Role MoveTo(Role role, Position position) =>
        role with { Lineage = position.Lineage, Feed = newFeed(position), Fork = null };

    /// <summary>What has the journal note the role's history in the files.</summary>
    public JournalActor.Track Track(Role role) => new(role.Feed, Position.NameOf(role.Lineage, isInCluster()));

    /// <summary>Starts a history of this node's own, which no copy of its files can share.</summary>
    public Role Fork(Role role) =>
        Branch(role, Lineage.NewId()) with { Fork = new Position(role.Lineage, role.Feed!.Backlog.End, role.Feed.Database) };

    /// <summary>
    /// A history with no write and no replica is of use to nobody, whereas the one before it may be continued. That is the case
    /// of a primary that restarts as one, and is then told of its successor. A writable replica might be taking a write
    /// at this moment, which the new feed would not hear of.
    /// </summary>
    public Role UndoIdleFork(Role role) =>
        role is { Fork: { } fork, Feed: { ExactEnd: not null } feed } && feed.ChangesEnd <= fork.Offset
        && environment.Settings.Replication.IsReadOnly
            ? MoveTo(role, fork)
            : role;

    /// <summary>The stream goes on from its end under another id.</summary>
    public Role Branch(Role role, string id)
    {
        DropReplicas("the replication id has changed");
        return role with { Lineage = role.Lineage.Branch(id, role.Feed!.Backlog.End), Fork = null };
    }

    /// <summary>No offset describes the data any longer.</summary>
    public Role Forget(Role role)
    {
        DropReplicas("this node needs a full sync");
        return role with { Lineage = new Lineage(Lineage.NewId()), Feed = null, Fork = null };
    }

    public void DropReplicas(string cause) => replicas.DropAll(cause);

    /// <summary>The replica continues from what it has if it can, and gets a snapshot otherwise.</summary>
    public (Role Role, Replica Replica) AddReplica(Role role, RoleActor.Attach request)
    {
        (Lineage lineage, StreamFeed feed) = (role.Lineage, role.Feed!);
        string? givenId = request.Has is null ? null : lineage.Id;
        var replica = new Replica(request.Session, request.Introduction, givenId, feed.Backlog, environment);
        bool continues = request.Has is var (id, offset) && lineage.Includes(id, offset) && replica.TryContinue(offset);
        if (!continues)
            _ = replica.TakeSnapshot(persistence, feed);
        replicas.Add(replica);
        environment.Log.LogInformation(
            "Replica {Host}:{Port} gets a {Kind} sync.", replica.Host, replica.Port, continues ? "partial" : "full");

        SyncCounts syncs = role.Syncs;
        syncs = continues
            ? syncs with { Continued = syncs.Continued + 1 }
            : syncs with { Full = syncs.Full + 1, NotContinued = syncs.NotContinued + (request.Has is null or ("?", _) ? 0 : 1) };
        return (role with { Syncs = syncs, Fork = null }, replica);
    }
}
