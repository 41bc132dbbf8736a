using ActorKv.Storage.Aof;
using Akka.Actor;

namespace ActorKv.Node.Roles;

/// <summary>What the node tells replication of its life, and asks of it.</summary>
internal interface IReplication
{
    IRoleStatus Status { get; }

    /// <summary>Called by the parent of the node's actors, which treats a failure of these as fatal too.</summary>
    void StartActors(IActorRefFactory parent);

    /// <summary>True if the data is shared with other nodes, so that expired keys must be loaded too.</summary>
    bool BeforeLoad();

    /// <summary>Comes before the first write.</summary>
    /// <param name="noted">What the AOF that has been loaded says of its place in a stream.</param>
    /// <exception cref="Recovery.StartUpException">The directory can't be made ready.</exception>
    void AfterLoad(StreamPlace? noted);

    /// <summary>After loading, and again after a shutdown that has failed.</summary>
    void Start();

    void SettingsChanged();

    /// <summary>In a cluster, lets a replica take this node's place if one can.</summary>
    Task HandOver();

    /// <summary>Stops following a primary, and adding to the stream by itself.</summary>
    Task Suspend();

    /// <summary>Waits a short while, once no more writes are let in.</summary>
    Task LetReplicasCatchUp();

    /// <summary>The file that the next start will load holds every write.</summary>
    void RecordPosition();

    /// <summary>How many replicas have confirmed every write so far.</summary>
    int CountUpToDate();

    /// <summary>Waits until so many have, and gives the count then or on giving up.</summary>
    Task<int> AwaitReplicas(long wanted, bool onDisk, CancellationToken giveUp);
}
