using ActorKv.Commands.Blocking;
using ActorKv.Commands.Connection;
using ActorKv.Commands.Messaging;
using ActorKv.Commands.Observation;
using ActorKv.Commands.Routing;
using ActorKv.Commands.Scripting;
using ActorKv.Keyspace.Streams;

namespace ActorKv.Commands;

/// <summary>What a node's commands share beside the keys.</summary>
internal sealed class SharedState(TimeProvider? clock = null)
{
    public TimeProvider Clock { get; } = clock ?? TimeProvider.System;

    public ClientPause Pause { get; } = new(clock ?? TimeProvider.System);

    public Monitors Monitors { get; } = new();

    public SlowLog SlowLog { get; } = new();

    public ErrorTally Errors { get; } = new();

    public BlockedClients Blocked { get; } = new();

    public PageLimits StreamPages { get; set; } = PageLimits.Default;

    public PubSubHub Hub { get; } = new();

    /// <summary>Null outside a cluster. Set before any client is served.</summary>
    public Router? Router { get; set; }

    /// <summary>Whether Redis Cluster's rules apply: keys have slots, and there is only database 0.</summary>
    public bool HasSlots => Router is { IsSharded: true };

    /// <summary>Published messages go to replicas too.</summary>
    public bool RelaysMessages { get; set; }

    /// <summary>The <c>hll-sparse-max-bytes</c> setting.</summary>
    public long HllSparseMaxBytes { get; set; } = 3000;

    public ScriptHost Scripts { get; } = new();

    /// <summary>The <c>notify-keyspace-events</c> setting.</summary>
    public KeyEvents KeyEvents { get; set; }
}
