using ActorKv.Commands;
using ActorKv.Node.Recovery;
using ActorKv.Node.Roles;

namespace ActorKv.Replication;

/// <summary>The replica class of <c>client-output-buffer-limit</c>. 0 is no limit.</summary>
internal readonly record struct OutputBounds(long Hard, long Soft, long SoftSeconds);

/// <summary>What replication needs from the server around the node.</summary>
/// <param name="Secure">Starts TLS on a connection to a host.</param>
/// <param name="Credentials">The arguments of AUTH for another node; empty for none.</param>
/// <param name="SetPrimary">Changes the <c>replicaof</c> setting.</param>
internal sealed record ReplicationHost(
    Func<CommandTable> Commands,
    Reloader Reloader,
    Func<int> Port,
    Func<Stream, string, Stream> Secure,
    Func<OutputBounds> Bounds,
    Func<string[]> Credentials,
    Action<PrimaryAddress?> SetPrimary);
