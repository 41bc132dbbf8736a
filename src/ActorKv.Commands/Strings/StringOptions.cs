using ActorKv.Commands.Keys;
using ActorKv.Resp;

namespace ActorKv.Commands.Strings;

[Flags]
internal enum StringFlags
{
    None = 0,
    IfAbsent = 1 << 0,
    IfPresent = 1 << 1,
    ReturnOld = 1 << 2,
    KeepExpiry = 1 << 3,
    Persist = 1 << 4,
}

/// <summary>The options of SET and GETEX. A position of 0 means that no time was given.</summary>
internal readonly record struct StringOptions(StringFlags Flags, int TimeAt, TimeForm Form)
{
    public const StringFlags ForSet = StringFlags.IfAbsent | StringFlags.IfPresent | StringFlags.ReturnOld | StringFlags.KeepExpiry;

    /// <summary>An option may be repeated, and the last time given counts; two that contradict each other are an error.</summary>
    public static StringOptions Parse(in Request args, int from, StringFlags allowed)
    {
        StringOptions options = default;
        for (int at = from; at < args.Count; at++)
        {
            if (args.TimeFormAt(at) is { } form && at + 1 < args.Count && (options.TimeAt == 0 || options.Form == form))
                options = options with { TimeAt = ++at, Form = form };
            else if ((FlagAt(args, at) & allowed) is not StringFlags.None and var flag)
                options = options with { Flags = options.Flags | flag };
            else
                throw new CommandException(Errors.Syntax);
        }

        bool contradicts = (options.Has(StringFlags.IfAbsent) && options.Has(StringFlags.IfPresent))
            || (options.TimeAt != 0 && options.Has(StringFlags.KeepExpiry | StringFlags.Persist));
        return contradicts ? throw new CommandException(Errors.Syntax) : options;
    }

    public bool Has(StringFlags any) => (Flags & any) != 0;

    private static StringFlags FlagAt(in Request args, int at) =>
        args.Is(at, "NX"u8) ? StringFlags.IfAbsent
        : args.Is(at, "XX"u8) ? StringFlags.IfPresent
        : args.Is(at, "GET"u8) ? StringFlags.ReturnOld
        : args.Is(at, "KEEPTTL"u8) ? StringFlags.KeepExpiry
        : args.Is(at, "PERSIST"u8) ? StringFlags.Persist
        : StringFlags.None;
}
