using System.Numerics;
using ActorKv.Resp;

namespace ActorKv.Commands.Blocking;

/// <summary>Reads how long a client will wait, in milliseconds, or ends the command with Redis's error.</summary>
internal static class Timeouts
{
    private const int LongestSleepText = 64;

    public static long TimeoutInMilliseconds(this CommandContext context, int argument) =>
        context.InRange(context.Integer(argument, "ERR timeout is not an integer or out of range"));

    /// <summary>A fraction is rounded up, so that no wait is cut short and a very short one does not become endless.</summary>
    public static long TimeoutInSeconds(this CommandContext context, int argument)
    {
        if (Numbers.TryParseDouble(context.Args[argument], out double usual) && usual is >= 0 and < int.MaxValue)
            return (long)Math.Ceiling(1000 * usual);

        // Redis reads a long double, whose range and rounding decide the rest.
        return LongDouble.TryParse(context.Args[argument], out LongDouble seconds)
            ? context.InRange((long)BigInteger.Clamp(seconds.CeilingTimes(1000), -1, long.MaxValue))
            : throw new CommandException("ERR timeout is not a float or out of range");
    }

    /// <summary>DEBUG SLEEP refuses nothing: it takes the seconds that the text starts with, or else 0.</summary>
    public static long SleepTime(this CommandContext context, int argument)
    {
        ReadOnlySpan<byte> text = InlineArguments.SkipSpace(context.Args[argument]);
        for (int length = Math.Min(text.Length, LongestSleepText); length > 0; length--)
        {
            if (Numbers.TryParseDouble(text[..length], out double seconds))
                return double.IsFinite(seconds) ? (long)Math.Ceiling(1000 * seconds) : 0;
        }

        return 0;
    }

    /// <summary>The end must fit in 64 bits. The clock is asked, as a command that runs on no shard has no batch time.</summary>
    private static long InRange(this CommandContext context, long milliseconds)
    {
        if (milliseconds < 0)
            throw new CommandException("ERR timeout is negative");
        long now = context.Shared.Clock.GetUtcNow().ToUnixTimeMilliseconds();
        return milliseconds <= long.MaxValue - now ? milliseconds : throw new CommandException("ERR timeout is out of range");
    }
}
