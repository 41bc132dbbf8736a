using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Commands.Strings;

/// <summary>Commands that treat a string as a number.</summary>
internal static class CounterCommands
{
    public static CommandGroup Group { get; } = new(Family.String,
    [
        new("incr", 2, Write | DenyOom | Fast, OneKey, context => Add(context, 1)),
        new("decr", 2, Write | DenyOom | Fast, OneKey, context => Add(context, -1)),
        new("incrby", 3, Write | DenyOom | Fast, OneKey, context => Add(context, context.Integer(2))),
        new("decrby", 3, Write | DenyOom | Fast, OneKey, Subtract),
        new("incrbyfloat", 3, Write | DenyOom | Fast, OneKey, AddFloat),
    ]);

    private static void Subtract(CommandContext context)
    {
        long step = context.Integer(2);
        Add(context, step == long.MinValue ? throw new CommandException("ERR decrement would overflow") : -step);
    }

    private static void Add(CommandContext context, long step)
    {
        Cell cell = context.Open(1, ValueKind.String);
        long value = 0;
        if (cell.Exists && !Numbers.TryParseInteger(cell.Bytes, out value))
            throw new ConflictException(Errors.NotInteger);
        if (step > 0 ? value > long.MaxValue - step : value < long.MinValue - step)
            throw new ConflictException(Errors.Overflow);

        value += step;
        cell.Set(ValueKind.String, Numbers.Format(value, stackalloc byte[Numbers.MaxIntegerLength]), cell.ExpiresAt);
        context.Notify(KeyEvents.String, "incrby"u8);
        context.Reply.Integer(value);
    }

    private static void AddFloat(CommandContext context)
    {
        Cell cell = context.Open(1, ValueKind.String);
        LongDouble value = default;
        if ((cell.Exists && !LongDouble.TryParse(cell.Bytes, out value)) || !LongDouble.TryParse(context.Args[2], out LongDouble step))
            throw new ConflictException(Errors.NotFloat);
        if (!LongDouble.TryAdd(value, step, out LongDouble sum))
            throw new CommandException("ERR increment would produce NaN or Infinity");

        byte[] text = sum.Format();
        cell.Set(ValueKind.String, text, cell.ExpiresAt);
        context.Log("SET"u8, 3).With(context.Args[1]).With(text).With("KEEPTTL"u8);
        context.Notify(KeyEvents.String, "incrbyfloat"u8);
        context.Reply.Bulk(text);
    }
}
