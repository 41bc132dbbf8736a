using ActorKv.Cluster.Map;
using Akka.Actor;
using Akka.DistributedData;
using Google.Protobuf;

namespace ActorKv.Cluster.Membership;

/// <summary>
/// Spreads committed maps through DistributedData. The register's clock is the epoch, so the latest wins any merge.
/// </summary>
internal static class SharedMap
{
    private static readonly LWWRegisterKey<byte[]> Key = new("map");

    // Those who miss it get it by gossip.
    private static readonly WriteAll AtOnce = new(TimeSpan.FromSeconds(2));

    public static void Publish(ActorSystem system, ClusterMap map)
    {
        var register = new LWWRegister<byte[]>(Akka.Cluster.Cluster.Get(system).SelfUniqueAddress, map.ToByteArray(), map.Epoch);
        IActorRef replicator = DistributedData.Get(system).Replicator;
        replicator.Tell(Dsl.Update(Key, register, AtOnce, _ => register), ActorRefs.NoSender);
    }

    public static void Subscribe(ActorSystem system, IActorRef subscriber) =>
        DistributedData.Get(system).Replicator.Tell(Dsl.Subscribe(Key, subscriber), subscriber);

    public static ClusterMap Read(Changed changed) => ClusterMap.Parser.ParseFrom(changed.Get(Key).Value);
}
