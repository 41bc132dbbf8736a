using ActorKv.Commands.Blocking;
using ActorKv.Commands.Messaging;
using ActorKv.Commands.Scripting;
using ActorKv.Keyspace.Streams;

namespace ActorKv.Commands;

/// <summary>What a node's commands share beside the keys.</summary>
internal sealed class SharedState
{
    public BlockedClients Blocked { get; } = new();

    public PageLimits StreamPages { get; set; } = PageLimits.Default;

    public PubSubHub Hub { get; } = new();

    public ScriptHost Scripts { get; } = new();

    /// <summary>The <c>notify-keyspace-events</c> setting.</summary>
    public KeyEvents KeyEvents { get; set; }
}
