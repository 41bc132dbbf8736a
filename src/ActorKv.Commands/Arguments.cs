using ActorKv.Resp;

namespace ActorKv.Commands;

/// <summary>Reads arguments as numbers, or ends the command with Redis's error.</summary>
internal static class Arguments
{
    public static long Integer(this CommandContext context, int argument, string? error = null) =>
        Numbers.TryParseInteger(context.Args[argument], out long value) ? value : throw BadNumber(error, Errors.NotInteger);

    /// <summary>A given error stands for both a bad number and one out of range.</summary>
    public static long Integer(this CommandContext context, int argument, long least, long most, string? error = null)
    {
        long value = context.Integer(argument, error);
        return value >= least && value <= most
            ? value
            : throw new CommandException(error ?? $"ERR value is out of range, value must between {least} and {most}");
    }

    /// <summary>Zero or more.</summary>
    public static long Count(this CommandContext context, int argument, string error = Errors.NotPositive) =>
        context.Integer(argument, 0, long.MaxValue, error);

    public static double Double(this CommandContext context, int argument, string? error = null) =>
        Numbers.TryParseDouble(context.Args[argument], out double value) ? value : throw BadNumber(error, Errors.NotFloat);

    public static int DatabaseNumber(this CommandContext context, int argument)
    {
        long number = context.Integer(argument, int.MinValue, int.MaxValue);
        return number >= 0 && number < context.DatabaseCount
            ? (int)number
            : throw new CommandException(Errors.DatabaseOutOfRange);
    }

    /// <summary>For what needs a database other than 0. An AOF may come from before the node was in a cluster.</summary>
    public static void RefuseInCluster(this CommandContext context, string what)
    {
        if (context.Shared.HasSlots && !context.IsReplay)
            throw new CommandException($"ERR {what} is not allowed in cluster mode");
    }

    /// <summary>
    /// Turns inclusive positions, which count from the end if negative, into a start and a length within a collection.
    /// </summary>
    public static (long Start, long Length) Range(long first, long last, long count)
    {
        first = first < 0 ? Math.Max(0, first + count) : first;
        last = last < 0 ? last + count : Math.Min(last, count - 1);
        return first > last ? (0, 0) : (first, last - first + 1);
    }

    /// <summary>A script in an old AOF may pass on a stored value as a number, so the usual error counts as a conflict.</summary>
    private static CommandException BadNumber(string? ownError, string usualError) =>
        ownError is null ? new ConflictException(usualError) : new CommandException(ownError);
}
