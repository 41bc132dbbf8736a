using ActorKv.V1;
using Google.Protobuf;

namespace ActorKv.Hosting.Grpc;

/// <summary>Runs one call's commands on the node of a cluster where they belong.</summary>
internal interface IForwarder : IDisposable
{
    /// <summary>The node that holds this call's subscriptions, if it is another.</summary>
    PeerSession? Subscribed { get; }

    /// <summary>Some request has been added, and must run before the next is.</summary>
    bool HasWaiting { get; }

    /// <summary>None of the call's writes can have run on this node.</summary>
    bool WritesElsewhere { get; }

    void Add(IList<ByteString> args);

    /// <summary>The reply to the oldest request that has been added.</summary>
    ValueTask<Reply> Next();

    /// <summary>Chooses the node for the subscriptions that follow, by their first shard channel if they have one.</summary>
    ValueTask PrepareToSubscribe(ByteString? shardChannel);

    /// <summary>Returns once the writes that were forwarded are on disk.</summary>
    ValueTask Sync();
}
