using ActorKv.Commands;

namespace ActorKv.Node.Transfer;

/// <summary>What follows RESTORE's payload.</summary>
internal readonly record struct RestoreOptions(bool Replaces, bool IsAbsolute, long? IdleSeconds, long? Frequency)
{
    public static RestoreOptions Parse(CommandContext context)
    {
        RestoreOptions options = default;
        for (int at = 4; at < context.Args.Count; at++)
        {
            bool hasValue = at + 1 < context.Args.Count;
            if (context.Args.Is(at, "REPLACE"u8))
                options = options with { Replaces = true };
            else if (context.Args.Is(at, "ABSTTL"u8))
                options = options with { IsAbsolute = true };
            else if (context.Args.Is(at, "IDLETIME"u8) && hasValue && options.Frequency is null)
                options = options with { IdleSeconds = UpTo(long.MaxValue, context.Integer(++at), "ERR Invalid IDLETIME value, must be >= 0") };
            else if (context.Args.Is(at, "FREQ"u8) && hasValue && options.IdleSeconds is null)
                options = options with { Frequency = UpTo(255, context.Integer(++at), "ERR Invalid FREQ value, must be >= 0 and <= 255") };
            else
                throw new CommandException(Errors.Syntax);
        }

        return options;
    }

    private static long UpTo(long most, long value, string error) => value >= 0 && value <= most ? value : throw new CommandException(error);
}
