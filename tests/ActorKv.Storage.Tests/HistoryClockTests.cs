using ActorKv.Testing.Disk;

namespace ActorKv.Storage.Tests;

public class HistoryClockTests
{
    private static readonly TimeSpan Retention = TimeSpan.FromHours(2);

    private readonly SimulatedDisk _disk = new();
    private readonly SettableClock _clock = new();
    private History _history;

    public HistoryClockTests() => Restart();

    [Fact]
    public void Files_stay_in_order_when_the_clock_is_set_back()
    {
        foreach ((int version, int hours) in new[] { 0, 24, 0, -500 }.Index())
        {
            _clock.Error = TimeSpan.FromHours(hours);
            Keep((byte)version);
        }

        Assert.Equal([0, 1, 2, 3], _history.List().Select(file => _disk.ReadAllBytes(file.Path)[0]));
    }

    [Theory]
    [InlineData(24, false)]
    [InlineData(24, true)]
    [InlineData(-24, false)]
    [InlineData(-24, true)]
    public void Wrong_clock_neither_deletes_young_files_nor_keeps_them_for_ever(int hours, bool restarts)
    {
        Keep(0);
        _clock.Error = TimeSpan.FromHours(hours);
        if (restarts)
            Restart();
        Keep(1);
        Assert.Empty(_history.Prune(Retention, 0));

        _clock.Error = TimeSpan.Zero;
        _clock.Elapsed += Retention / 2;
        Assert.Empty(_history.Prune(Retention, 0));
        _clock.Elapsed += Retention;
        Assert.Equal(2, _history.Prune(Retention, 0).Count);
    }

    [Fact]
    public void Time_while_the_node_was_down_counts_once_the_clock_has_settled()
    {
        Keep(0);
        _clock.Elapsed += 2 * Retention;
        Restart();
        _clock.Elapsed += TimeSpan.FromMinutes(10);
        Assert.Single(_history.Prune(Retention, 0));
    }

    private void Restart() => _history = new History(new DataDirectory(_disk, "/d", _clock), _clock);

    private void Keep(byte version)
    {
        _clock.Elapsed += TimeSpan.FromSeconds(1);
        _disk.WriteAllBytes("/d/next", [version]);
        _disk.Rename("/d/next", "/d/log");
        _history.Keep("/d/log");
    }

    private sealed class SettableClock : TimeProvider
    {
        public TimeSpan Elapsed { get; set; }

        public TimeSpan Error { get; set; }

        public override long TimestampFrequency => TimeSpan.TicksPerSecond;

        public override long GetTimestamp() => Elapsed.Ticks;

        public override DateTimeOffset GetUtcNow() => new DateTimeOffset(2026, 1, 1, 0, 0, 0, TimeSpan.Zero) + Elapsed + Error;
    }
}
