using ActorKv.Testing.Disk;
using Microsoft.Extensions.Time.Testing;

namespace ActorKv.Storage.Tests;

public class DataDirectoryTests
{
    private readonly FakeTimeProvider _clock = new(new DateTimeOffset(2026, 1, 2, 3, 4, 5, TimeSpan.Zero));
    private readonly SimulatedDisk _disk = new();
    private readonly DataDirectory _directory;
    private readonly History _history;

    public DataDirectoryTests()
    {
        _disk.WriteAllBytes("/d/log", [1, 2, 3]);
        _directory = new DataDirectory(_disk, "/d", _clock);
        _history = new History(_directory, _clock);
    }

    [Fact]
    public void Only_temporary_names_are_leftovers()
    {
        string[] temporary = [_directory.TemporaryAof, _directory.TemporarySnapshot, _directory.TemporaryTail];
        foreach (string path in temporary.Concat(["/d/temp-mine.rdb", "/d/temp-1.rdb.bak", "/d/my-temp-1.rdb"]))
            _disk.WriteAllBytes(path, []);
        Assert.Equal(temporary.Order(), _directory.Leftovers.Select(name => _directory[name]).Order());
    }

    [Fact]
    public void File_moved_aside_replaces_no_other_and_survives_a_power_cut()
    {
        Assert.Equal("/d/log.old-20260102T030405Z", _directory.MoveAside("/d/log", "old"));
        _disk.WriteAllBytes("/d/log", [4]);
        Assert.Equal("/d/log.old-20260102T030405Z-2", _directory.MoveAside("/d/log", "old"));
        SimulatedDisk after = _disk.PowerCut(0);
        Assert.Equal([1, 2, 3, 4], after.List("/d").Order().SelectMany(name => after.ReadAllBytes($"/d/{name}")));
        Assert.False(after.FileExists("/d/log"));
    }

    [Fact]
    public void End_is_safe_in_its_side_file_before_it_is_cut_off()
    {
        for (int seed = 0; seed < 200; seed++)
        {
            var disk = new SimulatedDisk();
            disk.WriteAllBytes("/d/log", [1, 2, 3]);
            disk.Before = operation => _ = operation.Number == 1 + (seed / 25) ? disk.PowerCut(0) : null;
            var directory = new DataDirectory(disk, "/d", _clock);
            Exception error = Record.Exception(() => directory.MoveEndAside(disk.OpenWrite("/d/log"), "/d/log", 1, "torn"));

            SimulatedDisk after = disk.PowerCut(seed);
            byte[] kept = after.ReadAllBytes("/d/log");
            Assert.True(error is IOException || kept.Length == 1);
            Assert.Equal([1, 2, 3], kept.Length == 3 ? kept : [.. kept, .. after.ReadAllBytes("/d/log.torn-20260102T030405Z")]);
        }
    }

    [Fact]
    public void History_keeps_files_durably_and_in_order_within_one_millisecond()
    {
        KeepVersions(3, TimeSpan.Zero);
        _history.Keep("/d/absent");
        IReadOnlyList<HistoryFile> kept = _history.List();
        SimulatedDisk after = _disk.PowerCut(0);
        Assert.Equal("/d/history/20260102T030405.000Z-log", kept[0].Path);
        Assert.Equal([0, 1, 2], kept.Select(file => after.ReadAllBytes(file.Path)[0]));
    }

    [Theory]
    [InlineData(10, 0, 4)]
    [InlineData(2, 0, 2)]
    [InlineData(10, 6, 3)]
    [InlineData(10, 1, 0)]
    public void Pruning_takes_the_oldest_first_and_spares_other_files(int hours, long maxSize, int left)
    {
        KeepVersions(4, TimeSpan.FromHours(1));
        _disk.WriteAllBytes("/d/history/my-notes", new byte[100]);
        string[] all = [.. _history.List().Select(file => file.Path)];
        Assert.Equal(all[..^left], _history.Prune(TimeSpan.FromHours(hours), maxSize));
        Assert.Equal(left + 1, _disk.List("/d/history").Count);
    }

    private void KeepVersions(int count, TimeSpan pause)
    {
        for (byte version = 0; version < count; version++, _clock.Advance(pause))
        {
            _disk.WriteAllBytes("/d/next", [version, 0]);
            _disk.Rename("/d/next", "/d/log");
            _history.Keep("/d/log");
        }
    }
}
