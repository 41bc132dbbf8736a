using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Commands.Keys;

/// <summary>The ways in which a client gives a time, or asks for one.</summary>
internal enum TimeForm
{
    Seconds,
    Milliseconds,
    UnixSeconds,
    UnixMilliseconds,
}

/// <summary>
/// Reads and sets expiry times. They are propagated as Unix milliseconds, which mean the same at any later time.
/// </summary>
internal static class Deadlines
{
    public static bool IsInSeconds(this TimeForm form) => form is TimeForm.Seconds or TimeForm.UnixSeconds;

    /// <summary>The form that an option names; null for any other word.</summary>
    public static TimeForm? TimeFormAt(this in Request args, int at) =>
        args.Is(at, "EX"u8) ? TimeForm.Seconds
        : args.Is(at, "PX"u8) ? TimeForm.Milliseconds
        : args.Is(at, "EXAT"u8) ? TimeForm.UnixSeconds
        : args.Is(at, "PXAT"u8) ? TimeForm.UnixMilliseconds
        : null;

    /// <summary>The time that a form counts from.</summary>
    public static long Origin(this CommandContext context, TimeForm form) =>
        form is TimeForm.Seconds or TimeForm.Milliseconds ? context.Now : 0;

    /// <summary>An argument of at least <paramref name="least"/>, as Unix milliseconds.</summary>
    public static long Deadline(this CommandContext context, int argument, TimeForm form, long least = 1)
    {
        long given = context.Integer(argument);
        Int128 span = (Int128)given * (form.IsInSeconds() ? 1000 : 1);
        Int128 time = span + context.Origin(form);
        return given >= least && span >= long.MinValue && time <= long.MaxValue
            ? (long)time
            : throw new CommandException($"ERR invalid expire time in '{context.Command.Name}' command");
    }

    /// <summary>Gives an existing key its time, or removes it if the time has passed.</summary>
    public static void ExpireAt(this CommandContext context, ref Cell cell, long time)
    {
        if (context.HasPassed(time))
        {
            context.DeleteAndPropagate(ref cell);
            return;
        }

        // Only a replay gets here with a time before 1970, which must not be taken for "never".
        time = Math.Max(0, time);
        cell.SetExpiry(time);
        context.Propagate("PEXPIREAT"u8, 2).With(cell.Key.Bytes).With(time);
        context.Notify(KeyEvents.Generic, "expire"u8, cell.Key.Bytes);
    }

    /// <summary>False if the key is absent or has no expiry.</summary>
    public static bool Persist(this CommandContext context, ref Cell cell)
    {
        if (cell.ExpiresAt == Expiry.Never)
            return false;
        cell.SetExpiry(Expiry.Never);
        context.Propagate("PERSIST"u8, 1).With(cell.Key.Bytes);
        context.Notify(KeyEvents.Generic, "persist"u8, cell.Key.Bytes);
        return true;
    }

    public static void DeleteAndPropagate(this CommandContext context, ref Cell cell)
    {
        if (!cell.Delete())
            return;
        context.Propagate("DEL"u8, 1).With(cell.Key.Bytes);
        context.Notify(KeyEvents.Generic, "del"u8, cell.Key.Bytes);
    }
}
