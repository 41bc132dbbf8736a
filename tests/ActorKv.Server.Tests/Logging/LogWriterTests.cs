using ActorKv.Hosting.Logging;
using ActorKv.Hosting.Settings;
using Microsoft.Extensions.Logging;

namespace ActorKv.Server.Tests.Logging;

public sealed class LogWriterTests : IDisposable
{
    private readonly TempDirectory _directory = new();
    private readonly LogWriter _log;
    private LogLevel _level = LogLevel.Trace;

    public LogWriterTests() => _log = new LogWriter(_directory["log"], () => _level, new StoppedClock());

    private static string Prefix => $"{Environment.ProcessId}:M 02 Dec 2026 01:02:03.456";

    private string[] Lines
    {
        get
        {
            _log.Flush();
            return File.ReadAllLines(_directory["log"]);
        }
    }

    public void Dispose() => _directory.Dispose();

    [Fact]
    public void Lines_have_the_shape_and_marks_of_Redis()
    {
        foreach (LogLevel level in Enum.GetValues<LogLevel>())
            _log.Log(level, "text");
        Assert.Equal(".-*###".Select(mark => $"{Prefix} {mark} text"), Lines);
    }

    [Fact]
    public void A_new_level_applies_at_once()
    {
        _level = LogLevel.Warning;
        _log.LogInformation("hidden");
        _log.LogWarning("shown");
        _level = LogLevel.None;
        _log.LogCritical("hidden");
        Assert.Equal([$"{Prefix} # shown"], Lines);
    }

    [Fact]
    public void Control_characters_cannot_start_a_line()
    {
        _log.LogError(new IOException("c\nd"), "{Name}", "a\r\n\u001bb");
        Assert.Equal([$@"{Prefix} # a\x0d\x0a\x1bb", $"{Prefix} #   | System.IO.IOException: c", $"{Prefix} #   | d"], Lines);
    }

    [Fact]
    public void A_rotated_file_is_replaced()
    {
        _log.LogWarning("old");
        _log.Flush();
        File.Move(_directory["log"], _directory["log.1"]);
        _log.LogWarning("new");
        Assert.Equal([$"{Prefix} # new"], Lines);
    }

    [Fact]
    public void Threads_lose_no_lines()
    {
        Parallel.For(0, 500, i => _log.LogWarning("{Number}", i));
        Assert.Equal(500, Lines.Distinct().Count());
    }

    [Fact]
    public void A_full_disk_does_not_throw() => Assert.Null(Record.Exception(() =>
    {
        using var full = new LogWriter("/dev/full", () => _level);
        full.LogWarning("text");
    }));

    [Fact]
    public void A_file_that_cannot_be_opened_stops_start_up() => Assert.Contains(
        _directory["missing/log"],
        Assert.Throws<SettingsException>(() => new LogWriter(_directory["missing/log"], () => _level)).Message);

    private sealed class StoppedClock : TimeProvider
    {
        public override TimeZoneInfo LocalTimeZone => TimeZoneInfo.Utc;

        public override DateTimeOffset GetUtcNow() => new(2026, 12, 2, 1, 2, 3, 456, TimeSpan.Zero);
    }
}
