using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Commands.Bitmaps;

/// <summary>BITFIELD and BITFIELD_RO. The steps are read twice: once to check them all, and once to run them.</summary>
internal static class BitFieldCommands
{
    private enum Verb
    {
        Get,
        Set,
        Increment,
    }

    public static CommandGroup Group { get; } = new(Family.Bitmap,
    [
        new("bitfield", -2, Write | DenyOom | Inflates, OneKey, Run) { KeyFlagsOfRequest = KeyFlagsOfFields },
        new("bitfield_ro", -2, ReadOnly | Fast, OneKey, Run),
    ]);

    /// <summary>A BITFIELD that only gets fields needs no permission to write.</summary>
    private static KeyFlags KeyFlagsOfFields(Request args)
    {
        int at = 2;
        while (at < args.Count && (args.Is(at, "GET"u8) || args.Is(at, "OVERFLOW"u8)))
            at += args.Is(at, "GET"u8) ? 3 : 2;
        return at == args.Count ? RO | Reveals : RW | Reveals | Updates;
    }

    private static void Run(CommandContext context)
    {
        (int count, long writtenEnd) = (0, 0);
        for (var step = new Steps(context); step.MoveNext(); count++)
            writtenEnd = step.Verb == Verb.Get ? writtenEnd : Math.Max(writtenEnd, step.Field.Offset + step.Field.Width);
        if (writtenEnd > 0 && context.Command.Has(ReadOnly))
            throw new CommandException("ERR BITFIELD_RO only supports the GET subcommand");

        Cell cell = context.Open(1, ValueKind.String);
        bool grew = Bits.Grow(ref cell, writtenEnd);
        int changes = 0;
        context.Reply.Array(count);
        for (var step = new Steps(context); step.MoveNext();)
        {
            long old = step.Field.Read(cell.Bytes);
            if (step.Apply(old) is not { } value)
            {
                context.Reply.Null();
                continue;
            }

            if (value != old)
                Bits.Write(ref cell, step.Field.Offset, step.Field.Width, (ulong)value);
            changes += value != old || (grew && step.Verb != Verb.Get) ? 1 : 0;
            context.Reply.Integer(step.Verb == Verb.Increment ? value : old);
        }

        // Growth must reach the AOF even if every write was refused.
        context.CountChanges(Math.Max(changes, grew ? 1 : 0));
        if (changes > 0)
            context.Notify(KeyEvents.String, "setbit"u8, context.Args[1]);
    }

    private struct Steps(CommandContext context)
    {
        private int _at = 2;
        private OverflowRule _rule;
        private long _operand;

        public Verb Verb { get; private set; }

        public BitField Field { get; private set; }

        /// <summary>The field's value after this step; null if the step is refused.</summary>
        public readonly long? Apply(long old) => Verb switch
        {
            Verb.Get => old,
            Verb.Set => Field.FitGiven(_operand, _rule),
            _ => Field.Fit((Int128)old + _operand, _rule),
        };

        public bool MoveNext()
        {
            for (; Is("OVERFLOW"u8, 1); _at += 2)
            {
                _rule = context.Args.Is(_at + 1, "WRAP"u8) ? OverflowRule.Wrap
                    : context.Args.Is(_at + 1, "SAT"u8) ? OverflowRule.Saturate
                    : context.Args.Is(_at + 1, "FAIL"u8) ? OverflowRule.Fail
                    : throw new CommandException("ERR Invalid OVERFLOW type specified");
            }

            if (_at == context.Args.Count)
                return false;
            Verb = Is("GET"u8, 2) ? Verb.Get
                : Is("SET"u8, 3) ? Verb.Set
                : Is("INCRBY"u8, 3) ? Verb.Increment
                : throw new CommandException(Errors.Syntax);
            Field = BitField.Parse(context, _at + 1);
            _at += 3;
            _operand = Verb == Verb.Get ? 0 : context.Integer(_at++);
            return true;
        }

        private readonly bool Is(ReadOnlySpan<byte> word, int arguments) => _at + arguments < context.Args.Count && context.Args.Is(_at, word);
    }
}
