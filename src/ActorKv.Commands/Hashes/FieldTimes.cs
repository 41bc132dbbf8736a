using ActorKv.Commands.Keys;
using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Hashes;

namespace ActorKv.Commands.Hashes;

/// <summary>
/// Reads fields' times from a request, and propagates changes to them in the forms that Redis 7.4 replays.
/// <para>
/// A field's time may have passed when Redis replays a command. HSET, HDEL and HPEXPIREAT still reach the field then, but
/// HPERSIST, HINCRBY and HINCRBYFLOAT take it for missing. So none of those three may meet a time that can pass.
/// </para>
/// </summary>
internal static class FieldTimes
{
    /// <summary>The hash named by argument 1, with or without times.</summary>
    public static HashValue OpenHash(this CommandContext context)
    {
        Cell cell = context.Open(1);
        return cell.Kind is ValueKind.Hash or ValueKind.None or ValueKind.ExpiringHash
            ? new HashValue(cell)
            : throw new ConflictException(Errors.WrongType);
    }

    /// <summary>Checks <c>FIELDS count field...</c> from an argument on, and returns where the first field is.</summary>
    public static int FieldList(this CommandContext context, int at, string badCount, int width = 1)
    {
        if (at + 1 >= context.Args.Count || !context.Args.Is(at, "FIELDS"u8))
            throw new CommandException("ERR Mandatory argument FIELDS is missing or not at the right position");
        return (Int128)context.Integer(at + 1, 1, long.MaxValue, badCount) * width == context.Args.Count - at - 2
            ? at + 2
            : throw new CommandException("ERR The `numfields` parameter must match the number of arguments");
    }

    /// <summary>An argument as Unix milliseconds. An AOF of Valkey's may hold a later time than a client can give.</summary>
    public static long FieldDeadline(this CommandContext context, int argument, TimeForm form)
    {
        if (context.Integer(argument) < 0)
            throw new CommandException("ERR invalid expire time, must be >= 0");
        long time = context.Deadline(argument, form, least: 0);
        return time <= TimedField.Latest || context.IsReplay
            ? TimedField.Storable(time)
            : throw new CommandException($"ERR invalid expire time in '{context.Command.Name}' command");
    }

    /// <summary>
    /// Removes a field if the time has passed, and else gives it that time, which may be none. The field must exist.
    /// </summary>
    public static void Retime(this CommandContext context, ref HashValue hash, ReadOnlySpan<byte> field, long time)
    {
        if (context.Removes(time))
            hash.Remove(field);
        else
            hash.SetTime(field, time);
    }

    public static bool Removes(this CommandContext context, long time) => time != Expiry.Never && context.HasPassed(time);

    /// <summary>Propagates and announces that <see cref="Retime"/> was applied to the fields at these arguments.</summary>
    public static void Retimed(this CommandContext context, ref HashValue hash, ReadOnlySpan<int> fields, long time)
    {
        if (context.Removes(time))
        {
            context.Removed(ref hash, fields);
        }
        else if (!fields.IsEmpty)
        {
            context.PropagateTime(fields, time);
            context.CountChanges(fields.Length);
            context.Notify(KeyEvents.Hash, time == Expiry.Never ? "hpersist"u8 : "hexpire"u8);
        }
    }

    public static void Removed(this CommandContext context, ref HashValue hash, ReadOnlySpan<int> fields)
    {
        if (fields.IsEmpty)
            return;

        context.AddFields(context.Propagate("HDEL"u8, 1 + fields.Length).With(context.Args[1]), fields);
        context.CountChanges(fields.Length);
        context.NotifyRemoval(KeyEvents.Hash, "hdel"u8, context.Args[1], hash.Count);
    }

    /// <summary>Propagates the value that the field at an argument now has, with its time.</summary>
    public static void PropagateValue(this CommandContext context, ref HashValue hash, int field, scoped ReadOnlySpan<byte> value)
    {
        context.Propagate("HSET"u8, 3).With(context.Args[1]).With(context.Args[field]).With(value);
        context.PropagateKeptTime(ref hash, field);
    }

    /// <summary>Follows a propagated HSET, which takes a field's time away, where the command left the time alone.</summary>
    public static void PropagateKeptTime(this CommandContext context, ref HashValue hash, int field)
    {
        if (hash.TimeOf(context.Args[field]) is not Expiry.Never and var time)
            context.PropagateTime([field], time);
    }

    private static void PropagateTime(this CommandContext context, ReadOnlySpan<int> fields, long time)
    {
        // An HSET would clear the time in one command, but a short request could then log gigabytes of values.
        if (time == Expiry.Never)
            context.PropagateTime(fields, TimedField.Latest);

        EffectWriter effect = time == Expiry.Never
            ? context.Propagate("HPERSIST"u8, 3 + fields.Length).With(context.Args[1])
            : context.Propagate("HPEXPIREAT"u8, 4 + fields.Length).With(context.Args[1]).With(time);
        context.AddFields(effect.With("FIELDS"u8).With(fields.Length), fields);
    }

    private static void AddFields(this CommandContext context, EffectWriter effect, ReadOnlySpan<int> fields)
    {
        foreach (int at in fields)
            effect.With(context.Args[at]);
    }
}

/// <summary>The arguments whose fields a command has changed.</summary>
internal ref struct ChangedFields(Span<int> room)
{
    public const int UsualCount = 32;

    private Span<int> _room = room;
    private int _count;

    public readonly ReadOnlySpan<int> All => _room[.._count];

    public void Add(int argument)
    {
        if (_count == _room.Length)
        {
            int[] larger = new int[2 * _count];
            _room.CopyTo(larger);
            _room = larger;
        }

        _room[_count++] = argument;
    }
}
