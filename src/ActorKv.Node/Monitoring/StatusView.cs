using ActorKv.Node.Aof;
using ActorKv.Node.Recovery;
using ActorKv.Node.Roles;
using ActorKv.Node.Snapshots;

namespace ActorKv.Node.Monitoring;

/// <summary>Each owner's status, read-only. Reading it asks no actor, so INFO answers when the node is in trouble.</summary>
internal sealed class StatusView(
    IAofStatus aof, Published<SaveStatus> saves, Published<RewriteStatus> rewrites, Published<LoadStatus> load,
    Published<IRoleStatus> role)
{
    /// <summary>Written by the journal.</summary>
    public IAofStatus Aof => aof;

    /// <summary>Written by the snapshot coordinator.</summary>
    public SaveStatus Saves => saves.Value;

    /// <summary>Written by the rewrite supervisor.</summary>
    public RewriteStatus Rewrites => rewrites.Value;

    /// <summary>Written by the one <see cref="FileLoader"/> that is at work.</summary>
    public LoadStatus Load => load.Value;

    /// <summary>Written by replication.</summary>
    public IRoleStatus Role => role.Value;

    public bool IsSavingOrRewriting => (Saves.StartedAt ?? Rewrites.StartedAt) is not null;
}
