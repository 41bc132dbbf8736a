using System.Collections.Frozen;
using System.Runtime.Serialization;
using ActorKv.Cluster.Map;
using Akka.Actor;
using Akka.Serialization;
using Google.Protobuf;

namespace ActorKv.Cluster.Membership;

/// <summary>Carries the messages of cluster.proto, and makes no other type. Named in hocon/cluster.conf.</summary>
internal sealed class MessageSerializer(ExtendedActorSystem system) : SerializerWithStringManifest(system)
{
    private static readonly FrozenDictionary<string, MessageParser> Parsers =
        ClusterReflection.Descriptor.MessageTypes.ToFrozenDictionary(type => type.Name, type => type.Parser);

    public override int Identifier => 6379;

    public override string Manifest(object o) => ((IMessage)o).Descriptor.Name;

    public override byte[] ToBinary(object obj) => ((IMessage)obj).ToByteArray();

    // Akka drops such a message, and keeps the connection.
    public override object FromBinary(byte[] bytes, string manifest) =>
        Parsers.GetValueOrDefault(manifest)?.ParseFrom(bytes)
            ?? throw new SerializationException($"The message {manifest} is of a later release.");
}
