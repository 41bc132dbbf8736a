using System.Globalization;
using System.Text;
using System.Text.Unicode;
using ActorKv.Node;
using ActorKv.Resp;

namespace ActorKv.Hosting.Settings.Table;

/// <summary>The types of value. Errors are in Redis's words where it has some, because CONFIG SET replies with them.</summary>
internal static class Formats
{
    private const int MostAddresses = 16;
    private const int LongestDays = 3650;

    private static readonly (string Name, long Size)[] SizeUnits =
        [("gb", 1 << 30), ("mb", 1 << 20), ("kb", 1 << 10), ("g", 1_000_000_000), ("m", 1_000_000), ("k", 1000),
            ("b", 1), ("", 1)];

    private static readonly (string Name, long Size)[] TimeUnits = [("d", 86400), ("h", 3600), ("m", 60), ("s", 1)];

    public static ValueFormat<bool> YesNo { get; } = new("yes, no", ParseYesNo, value => value ? "yes" : "no");

    public static ValueFormat<string> Password { get; } = new("text", text => text, text => text);

    public static ValueFormat<string> FilePath { get; } = new("path", ParsePath, AsBytes);

    public static ValueFormat<long> Size { get; } = new("size", text => ParseSize(text, 0), size => $"{size}");

    /// <summary>A request must fit in one array, so larger limits, which Redis allows, are lowered.</summary>
    public static ValueFormat<int> RequestSize { get; } =
        new("1mb to 1gb", text => (int)Math.Min(ParseSize(text, 1 << 20), 1 << 30), size => $"{size}")
        {
            Lowers = text => ParseSize(text, 0) > 1 << 30,
        };

    public static ValueFormat<TimeSpan> Duration { get; } = new("duration, off", ParseDuration, PrintDuration);

    public static ValueFormat<UnixFileMode> Permissions { get; } = new("0 to 777", ParsePermissions,
        mode => Convert.ToString((int)mode, 8));

    /// <summary>Classes that the text doesn't name keep their limits, so it is parsed into a change.</summary>
    public static ValueFormat<Func<OutputLimits, OutputLimits>> OutputLimitChange { get; } =
        new("class hard soft seconds ...", ParseOutputLimits, change => $"{change(new OutputLimits())}") { IsList = true };

    public static ValueFormat<IReadOnlyList<string>> Addresses { get; } =
        new("addresses", ParseAddresses, addresses => string.Join(' ', addresses)) { IsList = true };

    public static ValueFormat<IReadOnlyList<SaveRule>> SaveRules { get; } =
        new("seconds changes ...", ParseSaveRules,
            rules => string.Join(' ', rules.Select(rule => $"{rule.Seconds} {rule.Changes}")))
        {
            IsList = true,
        };

    public static ValueFormat<string> FileName { get; } = new("file name", ParseFileName, AsBytes);

    public static ValueFormat<int> Between(int least, int most = int.MaxValue) => new(
        most == int.MaxValue ? $"{least} or more" : $"{least} to {most}",
        text => ParseInteger(text, least, most),
        value => $"{value}");

    public static ValueFormat<long> AtLeast(long least) =>
        new($"{least} or more", text => ParseLong(text, least, long.MaxValue), value => $"{value}");

    public static ValueFormat<T> OneOf<T>(params (string Name, T Value)[] choices)
    {
        string names = string.Join(", ", choices.Select(choice => choice.Name));
        return new(
            names,
            text => Array.FindIndex(choices, choice => Ascii.EqualsIgnoreCase(choice.Name, text)) is >= 0 and int index
                ? choices[index].Value
                : throw new SettingsException($"argument(s) must be one of the following: {names}"),
            value => choices.First(choice => Equals(choice.Value, value)).Name);
    }

    /// <summary>Text as its UTF-8 bytes, one to a character.</summary>
    public static string AsBytes(string text) => Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(text));

    public static string[] Split(string list) => list.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries);

    private static bool ParseYesNo(string text) =>
        Ascii.EqualsIgnoreCase(text, "yes")
        || (Ascii.EqualsIgnoreCase(text, "no") ? false : throw new SettingsException("argument must be 'yes' or 'no'"));

    private static int ParseInteger(string text, int least, int most) => (int)ParseLong(text, least, most);

    private static long ParseLong(string text, long least, long most) =>
        !Numbers.TryParseInteger(Encoding.Latin1.GetBytes(text), out long value)
            ? throw new SettingsException("argument couldn't be parsed into an integer")
            : value >= least && value <= most ? value : throw OutOfRange(least, most);

    /// <summary>An empty size is 0, as in Redis.</summary>
    private static long ParseSize(string text, long least) =>
        Scale(text is "" ? "0" : text, SizeUnits) is not { } size ? throw new SettingsException("argument must be a memory value")
            : size >= least && size <= long.MaxValue ? (long)size : throw OutOfRange(least, long.MaxValue);

    private static TimeSpan ParseDuration(string text) =>
        text == "0" || Ascii.EqualsIgnoreCase(text, "off") ? TimeSpan.Zero
            : Scale(text, TimeUnits) is { } seconds && seconds <= LongestDays * 86400 ? TimeSpan.FromSeconds((long)seconds)
            : throw new SettingsException(
                $"argument must be 'off' or a duration such as 30s, 90m, 24h or 7d, up to {LongestDays}d");

    private static string PrintDuration(TimeSpan duration)
    {
        long seconds = (long)duration.TotalSeconds;
        (string name, long size) = TimeUnits.First(unit => seconds % unit.Size == 0);
        return seconds == 0 ? "off" : $"{seconds / size}{name}";
    }

    /// <summary>Digits times a unit; null if the text is anything else.</summary>
    private static Int128? Scale(string text, (string Name, long Size)[] units)
    {
        foreach ((string name, long size) in units)
        {
            if (text.EndsWith(name, StringComparison.OrdinalIgnoreCase) && Digits(text[..^name.Length]) is { } count)
                return (Int128)count * size;
        }

        return null;
    }

    private static ulong? Digits(string text) =>
        text.All(char.IsAsciiDigit) && ulong.TryParse(text, NumberStyles.None, null, out ulong value) ? value : null;

    private static string ParsePath(string text)
    {
        byte[] bytes = Encoding.Latin1.GetBytes(text);
        return Utf8.IsValid(bytes) && !bytes.Any(value => value < ' ')
            ? Encoding.UTF8.GetString(bytes)
            : throw new SettingsException("a path must be UTF-8 text without control characters");
    }

    private static string ParseFileName(string text) =>
        text is "" ? throw new SettingsException("it can't be empty")
            : text is "." or ".." || text.AsSpan().ContainsAny('/', '\\')
                ? throw new SettingsException("it can't be a path, just a name; 'dir' sets the directory")
                : ParsePath(text);

    private static string[] ParseAddresses(string text) => Split(text) switch
    {
        [] => throw new SettingsException("at least one address is needed"),
        { Length: > MostAddresses } => throw new SettingsException("Too many bind addresses specified."),
        var addresses when addresses.All(IsAddress) => addresses,
        _ => throw new SettingsException("expected IP addresses or host names with spaces between them, such as 127.0.0.1 -::1"),
    };

    private static bool IsAddress(string text) =>
        text != "-" && text.All(letter => char.IsAsciiLetterOrDigit(letter) || ".:-_*%".Contains(letter));

    private static SaveRule[] ParseSaveRules(string text) =>
    [
        .. Split(text).Select(Digits).Chunk(2).Select(pair => pair is [>= 1 and <= int.MaxValue, <= long.MaxValue]
            ? new SaveRule((long)pair[0]!, (long)pair[1]!)
            : throw new SettingsException("Invalid save parameters")),
    ];

    private static UnixFileMode ParsePermissions(string text) =>
        text is not "" && text.TrimStart('0').Length <= 3 && !text.AsSpan().ContainsAnyExceptInRange('0', '7')
            ? (UnixFileMode)Convert.ToInt32(text, 8)
            : throw new SettingsException("argument must be an octal number from 0 to 777");

    private static Func<OutputLimits, OutputLimits> ParseOutputLimits(string text) => limits =>
        Split(text).Chunk(4).Aggregate(limits, WithLimit);

    private static OutputLimits WithLimit(OutputLimits limits, string[] words)
    {
        if (words.Length < 4)
            throw new SettingsException("Wrong number of arguments in buffer limit configuration.");
        return words[0].ToUpperInvariant() switch
        {
            "NORMAL" => limits with { Normal = Limit() },
            "REPLICA" or "SLAVE" => limits with { Replica = Limit() },
            "PUBSUB" => limits with { PubSub = Limit() },
            _ => throw new SettingsException("Invalid client class specified in buffer limit configuration."),
        };

        OutputLimit Limit() => Scale(words[1], SizeUnits) is { } hard && Scale(words[2], SizeUnits) is { } soft
            && Int128.Max(hard, soft) <= long.MaxValue && Digits(words[3]) is <= long.MaxValue and { } seconds
                ? new OutputLimit((long)hard, (long)soft, (long)seconds)
                : throw new SettingsException("Error in hard, soft or soft_seconds setting in buffer limit configuration.");
    }

    private static SettingsException OutOfRange(long least, long most) =>
        new($"argument must be between {least} and {most} inclusive");
}
