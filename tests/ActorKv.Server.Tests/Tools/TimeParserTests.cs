using ActorKv.Server.Tools;
using Microsoft.Extensions.Time.Testing;

namespace ActorKv.Server.Tests.Tools;

public class TimeParserTests
{
    private const long Half = 1772375400000;

    private readonly FakeTimeProvider _clock = new(new DateTimeOffset(2026, 12, 21, 0, 0, 0, TimeSpan.Zero));

    // An hour ahead of UTC, and two from 29 March until 25 October.
    public TimeParserTests() => _clock.SetLocalTimeZone(TimeZoneInfo.CreateCustomTimeZone(
        "Test/Zone", TimeSpan.FromHours(1), "", "", "",
        [
            TimeZoneInfo.AdjustmentRule.CreateAdjustmentRule(
                DateTime.MinValue.Date, DateTime.MaxValue.Date, TimeSpan.FromHours(1),
                TimeZoneInfo.TransitionTime.CreateFixedDateRule(new DateTime(1, 1, 1, 2, 0, 0), 3, 29),
                TimeZoneInfo.TransitionTime.CreateFixedDateRule(new DateTime(1, 1, 1, 3, 0, 0), 10, 25)),
        ]));

    [Theory]
    [InlineData("1772375400", Half)]
    [InlineData("1772375400.2509", Half + 250)]
    [InlineData("1772375400123", Half + 123)]
    [InlineData("0", 0)]
    [InlineData("@20261222", 20261222000)]
    [InlineData("1801011200", 1801011200000)]
    [InlineData("2026-03-01T14:30:00Z", Half)]
    [InlineData("2026-03-01 14:30", Half)]
    [InlineData("2026-03-01T16:30:00.5+02:00", Half + 500)]
    [InlineData("2026-03-01T09:30:00-0500", Half)]
    [InlineData("2026-03-01t15:30:00,25+01", Half + 250)]
    [InlineData("2026-03-01", 1772323200000)]
    [InlineData("2026-03-01 UTC", 1772323200000)]
    [InlineData("2026-03-01 14:30:00 UTC", Half)]
    [InlineData(" 2026-03-01  14:30:00.123456789 +0000 ", Half + 123)]
    [InlineData("2026-03-01 15:30:00 +0100 CET", Half)]
    [InlineData("20260301T143000Z", Half)]
    [InlineData("20260301T143000.123Z", Half + 123)]
    [InlineData("01 Mar 2026 15:30:00.123", Half + 123)]
    [InlineData("4711:M 01 Mar 2026 15:30:00.123", Half + 123)]
    [InlineData("01 Jul 2026 02:00:00.000", 1782864000000)]
    [InlineData("1 mar 2026 14:30 utc", Half)]
    [InlineData("Sun, 01 Mar 2026 14:30:00 +0000", Half)]
    [InlineData("Sun Mar  1 14:30:00 UTC 2026", Half)]
    public void Time_is_read_as_it_was_meant(string text, long expected) =>
        Assert.Equal(expected, TimeParser.Parse(text, _clock));

    [Theory]
    [InlineData("20261222", "ambiguous. For the date write 2026-12-22T00:00:00Z, and for the Unix time, which is 1970-08-23")]
    [InlineData("22122026", "ambiguous")]
    [InlineData("261222", "ambiguous")]
    [InlineData("2026", "ambiguous")]
    [InlineData("2026122214", "For the date write 2026-12-22T14:00:00Z")]
    [InlineData("202612221430", "ambiguous")]
    [InlineData("20261222143000", "ambiguous")]
    [InlineData("01/03/2026", "ambiguous")]
    [InlineData("2026-03-01 14:30 IST", "ambiguous")]
    [InlineData("25 Oct 2026 02:30:00.000", "Write 2026-10-25T00:30:00.000Z or 2026-10-25T01:30:00.000Z")]
    [InlineData("29 Mar 2026 02:30:00.000", "never came")]
    [InlineData("1772375400000000", "too large")]
    [InlineData("2026-02-30", "no such date")]
    [InlineData("2026-03-01 14:30+2500", "no zone")]
    [InlineData("2026-03-01 02:30 PM", "not a time")]
    [InlineData("2026-03-01 14:30 UTC+2", "not a time")]
    [InlineData("-1", "not a time")]
    [InlineData("", "not a time")]
    public void Text_that_is_not_one_time_is_refused_with_the_cause(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<FormatException>(() => TimeParser.Parse(text, _clock)).Message);

    [Theory]
    [InlineData("inspect /data/appendonly.aof --since")]
    [InlineData("inspect /data/appendonly.aof --until")]
    [InlineData("restore /data --out /new --no-dump --to-time")]
    public void Every_time_option_reads_them_so(string line)
    {
        var bench = new Bench { [Bench.Aof] = Bench.Frames(7, 100, (Half / 1000, "SET a 1")), Clock = _clock };
        Assert.Contains("ambiguous", bench.Expect(2, $"{line} 20261222"));
        Assert.Contains("2026-03-01T14:30:00.000Z", bench.Expect(0, $"{line} {Half}"));
    }
}
