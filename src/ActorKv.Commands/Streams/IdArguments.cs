using System.Globalization;
using ActorKv.Keyspace.Streams;

namespace ActorKv.Commands.Streams;

/// <summary>Reads arguments as stream IDs. An ID may leave out its sequence number.</summary>
internal static class IdArguments
{
    public const string Invalid = "ERR Invalid stream ID specified as stream command argument";

    private const int LongestText = 127;

    public static bool TryParse(ReadOnlySpan<byte> text, out StreamId id, ulong missingSequence = 0)
    {
        int dash = text.IndexOf((byte)'-');
        (ulong milliseconds, ulong sequence) = (0, missingSequence);
        bool valid = text.Length <= LongestText
            && TryParsePart(dash < 0 ? text : text[..dash], out milliseconds)
            && (dash < 0 || TryParsePart(text[(dash + 1)..], out sequence));
        id = new StreamId(milliseconds, sequence);
        return valid;
    }

    public static StreamId Parse(ReadOnlySpan<byte> text, ulong missingSequence = 0) =>
        TryParse(text, out StreamId id, missingSequence) ? id : throw new CommandException(Invalid);

    public static StreamId Id(this CommandContext context, int argument) => Parse(context.Args[argument]);

    /// <summary>Checks the arguments from one on, so that a command can refuse before its first change.</summary>
    public static void RequireIds(this CommandContext context, int first)
    {
        for (int at = first; at < context.Args.Count; at++)
            context.Id(at);
    }

    /// <summary>Also takes <c>-</c> and <c>+</c> for the least and the greatest ID.</summary>
    public static StreamId IdOrExtreme(this CommandContext context, int argument, ulong missingSequence = 0) =>
        context.Args[argument] switch
        {
            [(byte)'-'] => StreamId.Zero,
            [(byte)'+'] => StreamId.Max,
            var text => Parse(text, missingSequence),
        };

    /// <summary>The first ID of a range. A bracket leaves out the ID after it.</summary>
    public static StreamId RangeStart(this CommandContext context, int argument)
    {
        if (context.Args[argument] is not [(byte)'(', .. var text])
            return context.IdOrExtreme(argument);
        StreamId excluded = Parse(text);
        return excluded < StreamId.Max ? excluded.Next : throw new CommandException("ERR invalid start ID for the interval");
    }

    public static StreamId RangeEnd(this CommandContext context, int argument)
    {
        if (context.Args[argument] is not [(byte)'(', .. var text])
            return context.IdOrExtreme(argument, ulong.MaxValue);
        StreamId excluded = Parse(text, ulong.MaxValue);
        return excluded > StreamId.Zero ? excluded.Previous : throw new CommandException("ERR invalid end ID for the interval");
    }

    private static bool TryParsePart(ReadOnlySpan<byte> text, out ulong value) =>
        ulong.TryParse(
            text, NumberStyles.AllowLeadingWhite | NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out value);
}
