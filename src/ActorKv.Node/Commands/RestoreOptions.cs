using ActorKv.Commands;
using ActorKv.Keyspace;

namespace ActorKv.Node.Commands;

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
                options = options with
                {
                    IdleSeconds = UpTo(long.MaxValue, context.Integer(++at), "ERR Invalid IDLETIME value, must be >= 0"),
                };
            else if (context.Args.Is(at, "FREQ"u8) && hasValue && options.IdleSeconds is null)
                options = options with
                {
                    Frequency =
                        UpTo(Usage.MostFrequent, context.Integer(++at), "ERR Invalid FREQ value, must be >= 0 and <= 255"),
                };
            else
                throw new CommandException(Errors.Syntax);
        }

        return options;
    }

    /// <summary>As in Redis, only the option that suits the eviction policy counts.</summary>
    public Usage UsageAt(CommandContext context) =>
        context.Frequencies is null ? Usage.IdleFor(IdleSeconds ?? 0, context.Now)
        : Frequency is { } frequency ? Usage.WithFrequency((int)frequency, context.Now)
        : Usage.At(context.Now);

    private static long UpTo(long most, long value, string error) =>
        value >= 0 && value <= most ? value : throw new CommandException(error);
}
