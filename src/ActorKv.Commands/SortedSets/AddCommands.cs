using ActorKv.Commands.Messaging;
using ActorKv.Keyspace.SortedSets;

namespace ActorKv.Commands.SortedSets;

[Flags]
internal enum AddOptions
{
    None = 0,
    OnlyNew = 1 << 0,
    OnlyExisting = 1 << 1,
    OnlyGreater = 1 << 2,
    OnlyLess = 1 << 3,
    Increment = 1 << 4,
    CountUpdates = 1 << 5,
}

internal enum AddOutcome
{
    /// <summary>An option ruled the change out.</summary>
    Skipped,
    Unchanged,
    Updated,
    Added,
}

/// <summary>ZADD and ZINCRBY.</summary>
internal static class AddCommands
{
    public static CommandGroup Group { get; } = new(Family.SortedSet,
    [
        new("zadd", -4, Write | DenyOom | Fast, OneKey, context => Add(context, AddOptions.None)) { KeyFlags = RW | Updates },
        new("zincrby", 4, Write | DenyOom | Fast, OneKey, context => Add(context, AddOptions.Increment)),
    ]);

    /// <summary>Adds or updates one member. An increment is replaced with the score that it leads to.</summary>
    public static AddOutcome Apply(ref SortedSetValue set, ReadOnlySpan<byte> member, ref double score, AddOptions options)
    {
        if (set.ScoreOf(member) is not { } old)
        {
            if (options.HasFlag(AddOptions.OnlyExisting))
                return AddOutcome.Skipped;
            set.Add(member, score);
            return AddOutcome.Added;
        }

        if (options.HasFlag(AddOptions.OnlyNew))
            return AddOutcome.Skipped;
        if (options.HasFlag(AddOptions.Increment))
            score += old;
        if (double.IsNaN(score))
            throw new ConflictException("ERR resulting score is not a number (NaN)");
        if ((options.HasFlag(AddOptions.OnlyGreater) && score <= old) || (options.HasFlag(AddOptions.OnlyLess) && score >= old))
            return AddOutcome.Skipped;
        if (score == old)
            return AddOutcome.Unchanged;

        set.Rescore(member, old, score);
        return AddOutcome.Updated;
    }

    private static void Add(CommandContext context, AddOptions options)
    {
        int first = 2;
        for (; first < context.Args.Count && OptionAt(context, first) is var option and not AddOptions.None; first++)
            options |= option;
        Check(options, context.Args.Count - first);

        // A bad score anywhere must leave the set as it was.
        double score = context.Double(first);
        for (int at = first + 2; at < context.Args.Count; at += 2)
            context.Double(at);

        SortedSetValue set = context.OpenSortedSet(1);
        (long added, long updated, AddOutcome outcome) = (0, 0, AddOutcome.Skipped);
        for (int at = first; at < context.Args.Count; at += 2)
        {
            if (at > first)
                score = context.Double(at);
            outcome = Apply(ref set, context.Args[at + 1], ref score, options);
            added += outcome == AddOutcome.Added ? 1 : 0;
            updated += outcome == AddOutcome.Updated ? 1 : 0;
        }

        context.CountChanges(added + updated);
        if (added + updated > 0)
            context.Notify(KeyEvents.SortedSet, options.HasFlag(AddOptions.Increment) ? "zincr"u8 : "zadd"u8);
        if (options.HasFlag(AddOptions.Increment))
            context.Reply.Score(outcome == AddOutcome.Skipped ? null : score);
        else
            context.Reply.Integer(options.HasFlag(AddOptions.CountUpdates) ? added + updated : added);
    }

    private static AddOptions OptionAt(CommandContext context, int at) =>
        context.Args[at] is [<= (byte)'9', ..] ? AddOptions.None
        : context.Args.Is(at, "NX"u8) ? AddOptions.OnlyNew
        : context.Args.Is(at, "XX"u8) ? AddOptions.OnlyExisting
        : context.Args.Is(at, "GT"u8) ? AddOptions.OnlyGreater
        : context.Args.Is(at, "LT"u8) ? AddOptions.OnlyLess
        : context.Args.Is(at, "INCR"u8) ? AddOptions.Increment
        : context.Args.Is(at, "CH"u8) ? AddOptions.CountUpdates
        : AddOptions.None;

    private static void Check(AddOptions options, int arguments)
    {
        if (arguments == 0 || arguments % 2 != 0)
            throw new CommandException(Errors.Syntax);
        if (options.HasFlag(AddOptions.OnlyNew | AddOptions.OnlyExisting))
            throw new CommandException("ERR XX and NX options at the same time are not compatible");
        if (int.PopCount((int)(options & (AddOptions.OnlyNew | AddOptions.OnlyGreater | AddOptions.OnlyLess))) > 1)
            throw new CommandException("ERR GT, LT, and/or NX options at the same time are not compatible");
        if (options.HasFlag(AddOptions.Increment) && arguments > 2)
            throw new CommandException("ERR INCR option supports a single increment-element pair");
    }
}
