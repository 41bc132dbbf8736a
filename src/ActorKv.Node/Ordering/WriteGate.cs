using ActorKv.Commands;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Roles;

namespace ActorKv.Node.Ordering;

/// <summary>
/// The one place that decides whether a request may write. Any thread may ask. There are three moments, because the node can
/// change between them: when the request is planned, when its batch gets its place in the order, and when a script starts.
/// </summary>
internal sealed class WriteGate(NodeEnvironment environment, StatusView status)
{
    private const string SavesFail =
        "MISCONF Redis is configured to save RDB snapshots, but it's currently unable to persist to disk. "
        + "Commands that may modify the data set are disabled, because this instance is configured to report errors "
        + "during writes if RDB snapshotting fails (stop-writes-on-bgsave-error option). "
        + "Please check the Redis logs for details about the RDB error.";

    /// <summary>The error for a write that is planned now, or null.</summary>
    public string? Refusal => status.Role.Refusal switch
    {
        RoleRefusal.ReadOnlyReplica => Errors.ReadOnlyReplica,
        RoleRefusal.TooFewReplicas => Errors.NoReplicas,
        _ => DiskRefusal,
    };

    /// <summary>The error for a write if the AOF or the saves are failing, whatever the node's role; or null.</summary>
    public string? DiskRefusal =>
        status.Aof.Error is { } cause ? $"MISCONF Errors writing to the AOF file: {cause}"
        : status.Saves.LastError is not null && environment.Settings is { StopWritesOnBgsaveError: true, SaveRules.Count: > 0 }
            ? SavesFail
        : null;

    /// <summary>Whether the node may delete keys by itself. While the AOF fails, the DELs would only pile up in memory.</summary>
    public bool AllowsOwnDeletes => status.Aof.Error is null && !status.Role.IsReplica;

    /// <summary>The error for a write that was let in long ago, as MIGRATE's last step was. Only the role can still stop it.</summary>
    public string? RefusalOfLastStep => status.Role.Refusal == RoleRefusal.ReadOnlyReplica ? Errors.ReadOnlyReplica : null;

    /// <summary>For a batch that gets its place on a replica, and may have been planned while the node was a primary.</summary>
    public static bool RefusesOnReplica(BatchPlan plan, NodeSettings settings) => settings.Replication.IsReadOnly && plan.HasWrites;

    /// <summary>On a replica, a write must find an expired key gone. To other commands it is only hidden.</summary>
    public bool WritesOnReplica(Command command) =>
        command.Has(environment.Settings.Replication.IsReadOnly ? Traits.Write : Traits.Write | Traits.MayWrite);

    /// <summary>
    /// The error for the writes of a script that is about to start, or null. A script that was let in may write to its end, so that
    /// an AOF that fails meanwhile doesn't leave half of it undone. One from which expired keys are hidden may never write.
    /// </summary>
    public string? RefusalOfScript(in Step step, bool hidesExpiredKeys) =>
        hidesExpiredKeys ? Errors.ReadOnlyReplica
        : step.WritesAdmitted ? null
        : Refusal;
}
