using ActorKv.Commands;

namespace ActorKv.Node.Ordering;

internal enum StepRole : byte
{
    Command,

    /// <summary>One key's share of a command such as MSET. The first of them has the others as followers.</summary>
    Scattered,

    /// <summary>An EXEC. Its followers are the queued commands.</summary>
    Transaction,

    /// <summary>Answered while the batch was being planned.</summary>
    Answered,
}

/// <summary>What became of a step, where its reply and effects don't say.</summary>
internal enum StepResult : byte
{
    Ran,

    /// <summary>A command that only may write, such as a script, has written.</summary>
    Wrote,

    /// <summary>It has failed by a <see cref="ConflictException"/>.</summary>
    Conflicted,

    /// <summary>Refused for lack of memory, or on a read-only replica. Its followers did not run, and have no replies.</summary>
    Refused,
}

/// <summary>A command, or a piece of one, that runs in one place.</summary>
internal struct Step
{
    /// <summary>As <see cref="Database"/>: take it and the protocol from the session, which an earlier step may change.</summary>
    public const int FromSession = -1;

    public Command Command;

    /// <summary>The hash of the step's only key; 0 if it has none or several.</summary>
    public ulong KeyHash;

    /// <summary>The index of the request; for a transaction, the number of its commands.</summary>
    public int Request;
    public int Database;

    /// <summary>The position of a scattered step's key in the request.</summary>
    public int KeyAt;
    public int Followers;

    /// <summary>Where the result goes: the part, and the place in it.</summary>
    public int Outcome;
    public byte Part;
    public StepRole Role;
    public bool Resp3;

    /// <summary>The client asked for no reply.</summary>
    public bool IsSilent;

    /// <summary>For a script: the node was taking writes when its request came.</summary>
    public bool WritesAdmitted;
}
