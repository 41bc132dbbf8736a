namespace ActorKv.Commands.Routing;

internal enum SlotState : byte
{
    /// <summary>It has no primary.</summary>
    Unserved,
    Elsewhere,
    Served,

    /// <summary>This node is a replica that has its data.</summary>
    Copied,

    /// <summary>It is changing hands, so its requests wait for the next routes.</summary>
    Held,
}

/// <summary>Where clients reach a slot's primary.</summary>
internal sealed record SlotOwner(string Host, int Port, int TlsPort);

/// <summary>What one node does with each slot. It is not changed once it is in use.</summary>
internal sealed class Routes
{
    private int _planners;

    public SlotState[] States { get; } = new SlotState[HashSlot.Count];

    public SlotOwner?[] Owners { get; } = new SlotOwner?[HashSlot.Count];

    public bool IsPrimary { get; init; }

    /// <summary>Enough slots have a primary for the cluster to be up.</summary>
    public bool IsCovered { get; init; }

    /// <summary>The primary is changing. Writes that name no key wait too, and without sharding so do reads.</summary>
    public bool PausesWrites { get; init; }

    /// <summary>Slots are moving to or from this node.</summary>
    public bool IsMoving { get; init; }

    /// <summary>The move whose source may write here; 0 for none.</summary>
    public long ImportedMove { get; init; }

    public TaskCompletionSource Replaced { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public bool IsInUse => Volatile.Read(ref _planners) > 0;

    public void CountPlanner(int change) => Interlocked.Add(ref _planners, change);

    /// <summary>The error that sends a client to the slot's primary.</summary>
    public string Redirection(int slot, Session session) => States[slot] != SlotState.Unserved && Owners[slot] is { } owner
        ? $"MOVED {slot} {owner.Host}:{(session.UsesTls ? owner.TlsPort : owner.Port)}"
        : "CLUSTERDOWN Hash slot not served";
}
