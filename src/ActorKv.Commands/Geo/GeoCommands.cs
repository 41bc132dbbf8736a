using ActorKv.Commands.Messaging;
using ActorKv.Commands.SortedSets;
using ActorKv.Keyspace.SortedSets;

namespace ActorKv.Commands.Geo;

/// <summary>Commands that store and read places. A place is a sorted set's member whose score is a <see cref="GeoCell"/>.</summary>
internal static class GeoCommands
{
    private const int HashLetters = 10;
    private const int LetterBits = 5;

    public static CommandGroup Group { get; } = new(Family.Geo,
    [
        new("geoadd", -5, Write | DenyOom, OneKey, Add) { KeyFlags = RW | Updates },
        new("geopos", -2, ReadOnly, OneKey, Positions),
        new("geohash", -2, ReadOnly, OneKey, Hashes),
        new("geodist", -4, ReadOnly, OneKey, Distance),
    ]);

    private static void Add(CommandContext context)
    {
        (int first, AddOptions options) = (2, AddOptions.None);
        for (; first < context.Args.Count && OptionAt(context, first) is var option and not AddOptions.None; first++)
            options |= option;
        int words = context.Args.Count - first;
        if (words == 0 || words % 3 != 0 || options.HasFlag(AddOptions.OnlyNew | AddOptions.OnlyExisting))
            throw new CommandException(Errors.Syntax);
        for (int at = first; at < context.Args.Count; at += 3)
            GeoPoint.Parse(context, at);

        SortedSetValue set = context.OpenSortedSet(1);
        (long added, long changed) = (0, 0);
        for (int at = first; at < context.Args.Count; at += 3)
        {
            double score = GeoCell.Around(GeoPoint.Parse(context, at)).FirstScore;
            AddOutcome outcome = AddCommands.Apply(ref set, context.Args[at + 2], ref score, options);
            added += outcome == AddOutcome.Added ? 1 : 0;
            changed += outcome is AddOutcome.Added or AddOutcome.Updated ? 1 : 0;
        }

        context.CountChanges(changed);
        if (changed > 0)
            context.Notify(KeyEvents.SortedSet, "zadd"u8, context.Args[1]);
        context.Reply.Integer(options.HasFlag(AddOptions.CountUpdates) ? changed : added);
    }

    private static AddOptions OptionAt(CommandContext context, int at) =>
        context.Args.Is(at, "NX"u8) ? AddOptions.OnlyNew
        : context.Args.Is(at, "XX"u8) ? AddOptions.OnlyExisting
        : context.Args.Is(at, "CH"u8) ? AddOptions.CountUpdates
        : AddOptions.None;

    private static void Positions(CommandContext context)
    {
        SortedSetValue set = context.OpenSortedSet(1);
        context.Reply.Array(context.Args.Count - 2);
        for (int at = 2; at < context.Args.Count; at++)
        {
            if (set.ScoreOf(context.Args[at]) is { } score)
                GeoPoint.FromScore(score).WriteTo(context.Reply);
            else
                context.Reply.NullArray();
        }
    }

    private static void Hashes(CommandContext context)
    {
        SortedSetValue set = context.OpenSortedSet(1);
        context.Reply.Array(context.Args.Count - 2);
        for (int at = 2; at < context.Args.Count; at++)
        {
            if (set.ScoreOf(context.Args[at]) is { } score)
                WriteHash(context, GeoPoint.FromScore(score));
            else
                context.Reply.Null();
        }
    }

    /// <summary>A standard geohash, whose map goes up to the poles. A score has too few bits for the last letter, so that is 0.</summary>
    private static void WriteHash(CommandContext context, GeoPoint point)
    {
        long bits = GeoCell.Around(point, latitudeLimit: 90).FirstScore >> ((2 * GeoCell.FinestLevel) - (HashLetters * LetterBits));
        Span<byte> text = stackalloc byte[HashLetters + 1];
        text[HashLetters] = (byte)'0';
        for (int at = HashLetters - 1; at >= 0; at--, bits >>= LetterBits)
            text[at] = "0123456789bcdefghjkmnpqrstuvwxyz"u8[(int)(bits % (1 << LetterBits))];
        context.Reply.Bulk(text);
    }

    private static void Distance(CommandContext context)
    {
        double unit = context.Args.Count switch { 4 => 1, 5 => context.Unit(4), _ => throw new CommandException(Errors.Syntax) };
        SortedSetValue set = context.OpenSortedSet(1);
        if (set.ScoreOf(context.Args[2]) is { } from && set.ScoreOf(context.Args[3]) is { } to)
            context.Reply.Distance(GeoPoint.FromScore(from).DistanceTo(GeoPoint.FromScore(to)) / unit);
        else
            context.Reply.Null();
    }
}
