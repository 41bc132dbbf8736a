using ActorKv.Commands.Blocking;
using ActorKv.Resp;

namespace ActorKv.Commands.Streams;

/// <summary>The options of XREAD and XREADGROUP. The consumer's name follows the group's, and the IDs follow the keys.</summary>
internal readonly record struct ReadOptions(int KeysAt, int KeyCount, long Count, long? Timeout, int GroupAt, bool NoAck)
{
    public int IdsAt => KeysAt + KeyCount;

    /// <summary>A group or a consumer may be called STREAMS, so the options are stepped over.</summary>
    public static (int First, int Count) FindKeys(Request args)
    {
        int at = 1;
        while (at < args.Count && !args.Is(at, "STREAMS"u8))
            at += args.Is(at, "GROUP"u8) ? 3 : args.Is(at, "NOACK"u8) ? 1 : 2;
        return (at + 1, Math.Max(0, args.Count - at - 1) / 2);
    }

    public static ReadOptions Parse(CommandContext context, bool inGroup)
    {
        ref readonly Request args = ref context.Args;
        var options = new ReadOptions { Count = long.MaxValue };
        for (int at = 1; at < args.Count; at++)
        {
            int left = args.Count - at - 1;
            if (left > 0 && args.Is(at, "STREAMS"u8))
                return Complete(context, options with { KeysAt = at + 1, KeyCount = left / 2 }, inGroup);
            if (left > 0 && args.Is(at, "BLOCK"u8))
                options = options with { Timeout = context.TimeoutInMilliseconds(++at) };
            else if (left > 0 && args.Is(at, "COUNT"u8))
                options = options with { Count = context.Integer(++at) is > 0 and long count ? count : long.MaxValue };
            else if (left > 1 && args.Is(at, "GROUP"u8))
                (options, at) = inGroup ? (options with { GroupAt = at + 1 }, at + 2) : throw OnlyInGroup("GROUP");
            else if (args.Is(at, "NOACK"u8))
                options = inGroup ? options with { NoAck = true } : throw OnlyInGroup("NOACK");
            else
                break;
        }

        throw new CommandException(Errors.Syntax);
    }

    private static ReadOptions Complete(CommandContext context, ReadOptions options, bool inGroup)
    {
        if (options.IdsAt + options.KeyCount != context.Args.Count)
        {
            throw new CommandException($"ERR Unbalanced '{context.Command.Name}' list of streams: "
                + $"for each stream key an ID or '{(inGroup ? '>' : '$')}' must be specified.");
        }

        return inGroup && options.GroupAt == 0 ? throw new CommandException("ERR Missing GROUP option for XREADGROUP") : options;
    }

    private static CommandException OnlyInGroup(string option) =>
        new($"ERR The {option} option is only supported by XREADGROUP. You called XREAD instead.");
}
