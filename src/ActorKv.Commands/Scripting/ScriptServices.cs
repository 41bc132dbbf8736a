namespace ActorKv.Commands.Scripting;

internal sealed record ScriptLimits
{
    /// <summary>After so long, other clients are told that the node is busy; 0 for never.</summary>
    public int BusyMilliseconds { get; init; } = 5000;

    /// <summary>For each of the two interpreters: that of scripts, and that of functions.</summary>
    public int MaxMemory { get; init; } = 1 << 30;
}

/// <summary>What scripts need from the node around them.</summary>
internal sealed record ScriptServices(CommandTable Commands)
{
    public TimeProvider Clock { get; init; } = TimeProvider.System;

    public Func<ScriptLimits> Limits { get; init; } = () => new ScriptLimits();

    /// <summary>Takes one of <c>redis.log</c>'s levels, from 0 for debug to 3 for warning.</summary>
    public Action<int, string> Log { get; init; } = (_, _) => { };
}
