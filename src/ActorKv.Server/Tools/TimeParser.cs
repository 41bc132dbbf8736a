using System.Globalization;
using System.Text.RegularExpressions;
using ActorKv.Storage.Repair;

namespace ActorKv.Server.Tools;

/// <summary>
/// Reads a time from the command line, in any form in which the node or a shell prints one. Text that could mean two times is
/// refused, with a way to write each. What is finer than a millisecond is dropped.
/// </summary>
internal static partial class TimeParser
{
    private const string Example =
        "Write it as 2026-03-01T14:30:00Z, as in the node's log (01 Mar 2026 14:30:00.000), or as a Unix time.";

    // As seconds this is in the year 5138, and as milliseconds in 1973.
    private const decimal FirstMilliseconds = 100_000_000_000;

    private const string Clock = @"(?<hour>\d\d?):(?<minute>\d\d)(:(?<second>\d\d)([.,](?<fraction>\d+))?)?";
    private const string Zone = @"( ?(?<zone>[+-]\d\d(:?\d\d)?)( [A-Z]{3,5})?| ?(?<zone>Z|[A-Z]{3,5}))?";

    private static readonly CultureInfo Invariant = CultureInfo.InvariantCulture;
    private static readonly long Latest = DateTimeOffset.MaxValue.ToUnixTimeMilliseconds();

    private static readonly string[] DatesInDigits =
        ["yyyy", "yyyyMM", "yyMMdd", "yyyyMMdd", "ddMMyyyy", "MMddyyyy", "yyyyMMddHH", "yyyyMMddHHmm", "yyyyMMddHHmmss"];

    /// <summary>Unix milliseconds.</summary>
    /// <exception cref="FormatException">The text is no time, or is ambiguous. The message says what to write.</exception>
    public static long Parse(string text, TimeProvider clock)
    {
        text = string.Join(' ', text.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries));
        if (decimal.TryParse(text.TrimStart('@'), NumberStyles.AllowDecimalPoint, Invariant, out decimal number))
            return FromNumber(text, number, clock);

        // A time without a zone is in the zone of whatever prints that form: the tools print UTC, and the node's log local time.
        if (Iso8601().Match(text) is { Success: true } iso)
            return FromFields(text, iso, TimeZoneInfo.Utc);
        if (WithMonthName().Match(text) is { Success: true } named)
            return FromFields(text, named, clock.LocalTimeZone);
        throw new FormatException(DayAndMonth().IsMatch(text)
            ? $"'{text}' is ambiguous, since countries differ on which number is the month. {Example}"
            : $"'{text}' is not a time. {Example}");
    }

    private static long FromNumber(string text, decimal number, TimeProvider clock)
    {
        decimal milliseconds = number < FirstMilliseconds ? number * 1000 : number;
        if (milliseconds > Latest)
            throw new FormatException($"'{text}' is too large for Unix seconds or milliseconds. {Example}");

        // Some real Unix times look like dates too, so a recent one is taken as it is.
        DateTimeOffset now = clock.GetUtcNow();
        var unix = DateTimeOffset.FromUnixTimeMilliseconds((long)milliseconds);
        bool isRecent = unix.Year > 2000 && unix < now.AddYears(1);
        foreach (string format in isRecent ? [] : DatesInDigits.Where(format => format.Length == text.Length))
        {
            if (DateTime.TryParseExact(text, format, Invariant, DateTimeStyles.None, out var date) && date.Year / 100 == 20)
            {
                throw new FormatException($"'{text}' is ambiguous. For the date write {date:yyyy-MM-dd'T'HH:mm:ss'Z'}, "
                    + $"and for the Unix time, which is {Wording.Time((long)milliseconds)}, write @{text}.");
            }
        }

        return (long)milliseconds;
    }

    private static long FromFields(string text, Match match, TimeZoneInfo usualZone)
    {
        string Field(string name, string absent = "0") => match.Groups[name] is { Success: true } group ? group.Value : absent;

        string fields = $"{Field("year")} {Field("month")} {Field("day")} {Field("hour")} {Field("minute")} {Field("second")}";
        if (!DateTime.TryParseExact(fields, ["yyyy M d H m s", "yyyy MMM d H m s"], Invariant, default, out DateTime time))
            throw new FormatException($"'{text}' is not a time: there is no such date, or no such time of day.");

        int fraction = int.Parse(Field("fraction").PadRight(3, '0')[..3], Invariant);
        long wall = new DateTimeOffset(time, TimeSpan.Zero).ToUnixTimeMilliseconds() + fraction;
        long Less(TimeSpan offset) => Math.Clamp(wall - (long)offset.TotalMilliseconds, 0, Latest);

        if (match.Groups["zone"].Success)
            return Less(OffsetOf(text, Field("zone")));
        if (usualZone.IsInvalidTime(time))
            throw new FormatException($"'{text}' never came in the zone {usualZone.Id}. Add its offset, such as +0100.");
        if (usualZone.IsAmbiguousTime(time))
        {
            TimeSpan[] offsets = usualZone.GetAmbiguousTimeOffsets(time);
            string both = string.Join(" or ", offsets.Select(at => Wording.Time(Less(at))).Order());
            throw new FormatException($"'{text}' is ambiguous: it came twice in the zone {usualZone.Id}. Write {both}.");
        }

        return Less(usualZone.GetUtcOffset(time));
    }

    private static TimeSpan OffsetOf(string text, string zone)
    {
        if (zone.ToUpperInvariant() is "Z" or "UTC" or "GMT")
            return TimeSpan.Zero;
        if (zone[0] is not ('+' or '-'))
            throw new FormatException($"'{text}' is ambiguous, as zones share names. Write UTC, or an offset such as +0100.");
        return TimeSpan.TryParseExact(zone[1..], ["hh", "hhmm", @"hh\:mm"], Invariant, out var offset) && offset.Hours <= 14
            ? zone[0] == '-' ? -offset : offset
            : throw new FormatException($"'{text}' is not a time: no zone has the offset {zone}.");
    }

    /// <summary>With separators, or without them as in the names of side files.</summary>
    [GeneratedRegex(
        $@"^((?<year>\d{{4}})-(?<month>\d\d)-(?<day>\d\d)([T ]{Clock}{Zone}| ?(?<zone>Z|UTC|GMT))?"
        + $@"|(?<year>\d{{4}})(?<month>\d\d)(?<day>\d\d)T"
        + $@"(?<hour>\d\d)(?<minute>\d\d)((?<second>\d\d)([.,](?<fraction>\d+))?)?{Zone})$",
        RegexOptions.IgnoreCase | RegexOptions.ECMAScript)]
    private static partial Regex Iso8601();

    /// <summary>As the node's log has it, with or without the process and role before it, and as <c>date</c> prints it.</summary>
    [GeneratedRegex(
        $@"^(\d+:[A-Z] )?((Mon|Tue|Wed|Thu|Fri|Sat|Sun),? )?((?<day>\d\d?) (?<month>[A-Z]{{3}}) (?<year>\d{{4}})( {Clock})?{Zone}"
        + $@"|(?<month>[A-Z]{{3}}) (?<day>\d\d?) {Clock}{Zone} (?<year>\d{{4}}))$",
        RegexOptions.IgnoreCase | RegexOptions.ECMAScript)]
    private static partial Regex WithMonthName();

    [GeneratedRegex(@"^\d\d?[/.-]\d\d?[/.-]\d\d")]
    private static partial Regex DayAndMonth();
}
