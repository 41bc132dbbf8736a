using ActorKv.Storage.Files;
using ActorKv.Testing.Disk;

namespace ActorKv.Storage.Tests.Disk;

public sealed class DiskFaultTests : IDisposable
{
    private const int LoseUnsynced = 0;
    private const int KeepUnsynced = 1;

    private readonly SimulatedDisk _disk = new(seed: 1);
    private readonly IFile _file;

    public DiskFaultTests()
    {
        _disk.WriteAllBytes("/f", [1]);
        _file = _disk.OpenWrite("/f");
    }

    public void Dispose() => _file.Dispose();

    [Fact]
    public void Hook_sees_every_change_and_sync_in_order_under_the_present_name()
    {
        List<string> seen = [];
        _disk.Before = operation => seen.Add($"{operation.Number} {operation.Kind} {operation.Path}{operation.Target}");

        _disk.CreateDirectory("/d");
        _file.Write(0, [2]);
        _disk.Rename("/f", "/d/g");
        _file.Truncate(_file.Length);
        _file.Sync();
        _disk.Link("/d/g", "/h");
        _disk.Delete("/h");
        _disk.Create("/i").Dispose();
        _disk.SyncDirectory("/d");

        Assert.Equal(
            ["1 CreateDirectory /d", "2 Write /f", "3 Rename /f/d/g", "4 Truncate /d/g", "5 Sync /d/g", "6 Link /d/g/h",
                "7 Delete /h",
                "8 Create /i", "9 SyncDirectory /d"],
            seen);
        Assert.Equal(9, _disk.OperationCount);
    }

    [Fact]
    public void Power_cut_from_the_hook_comes_before_the_operation()
    {
        SimulatedDisk? rebooted = null;
        _disk.Before = operation => rebooted = operation.Number == 2 ? _disk.PowerCut(KeepUnsynced) : null;

        _file.Write(1, [2]);
        Assert.Throws<IOException>(() => _file.Write(2, [3]));

        Assert.Equal([1, 2], rebooted!.ReadAllBytes("/f"));
    }

    [Fact]
    public async Task Stalled_sync_holds_up_nobody_else_and_does_not_cover_later_writes()
    {
        using SemaphoreSlim stalled = new(0), resume = new(0);
        _file.Write(1, [2]);
        _disk.Before = operation =>
        {
            if (operation.Kind != DiskOperationKind.Sync)
                return;
            stalled.Release();
            Assert.True(resume.Wait(Wait.Limit));
        };

        Task sync = Task.Run(_file.Sync);
        Assert.True(await stalled.WaitAsync(Wait.Limit));
        _file.Write(2, [3]);
        resume.Release();
        await sync;

        Assert.Equal([1, 2], _disk.PowerCut(LoseUnsynced).ReadAllBytes("/f"));
    }

    [Fact]
    public void Threads_may_share_a_file()
    {
        Parallel.For(0, 2000, i =>
        {
            _file.Write(i, [(byte)i]);
            _file.Sync();
        });

        Assert.Equal(Enumerable.Range(0, 2000).Select(i => (byte)i), _disk.PowerCut(LoseUnsynced).ReadAllBytes("/f"));
    }

    [Fact]
    public void Full_disk_takes_part_of_a_write_and_has_room_once_a_deleted_file_is_closed()
    {
        IFile other = _disk.Create("/other");
        other.Write(0, new byte[7]);
        _disk.Delete("/other");
        _disk.Capacity = 10;

        Assert.Equal(Errno.NoSpace, ErrorOf(() => _file.Write(1, [2, 3, 4])));
        _file.Write(0, [9]);
        Assert.Equal([9, 2, 3], _disk.ReadAllBytes("/f"));

        other.Dispose();
        _file.Write(3, [4]);
        Assert.Equal(4, _disk.UsedBytes);
    }

    [Fact]
    public void Failed_sync_loses_its_sectors_for_good_though_reads_and_later_syncs_succeed()
    {
        _file.Write(1, [2, 3]);
        _disk.FailNextSync(sync => sync.Path == "/f");
        _disk.SyncDirectory("/");

        Assert.Equal(Errno.InputOutput, ErrorOf(_file.Sync));
        _file.Write(512, [4]);
        _file.Sync();

        Assert.Equal([1, 2, 3], _disk.ReadAllBytes("/f")[..3]);
        Assert.Equal([1, .. new byte[511], 4], _disk.PowerCut(KeepUnsynced).ReadAllBytes("/f"));
    }

    [Fact]
    public void Failed_directory_sync_leaves_its_changes_at_risk()
    {
        _disk.Delete("/f");
        _disk.FailNextSync(sync => sync.Kind == DiskOperationKind.SyncDirectory);

        Assert.Equal(Errno.InputOutput, ErrorOf(() => _disk.SyncDirectory("/")));
        Assert.True(_disk.PowerCut(LoseUnsynced).FileExists("/f"));
    }

    [Fact]
    public void Failed_write_leaves_a_prefix_and_fails_once()
    {
        _disk.FailNextWrite(_ => true);

        Assert.Equal(Errno.InputOutput, ErrorOf(() => _file.Write(1, new byte[1000])));
        Assert.InRange(_file.Length, 2, 1000);
        _file.Write(1, new byte[1000]);
        Assert.Equal(1001, _file.Length);
    }

    [Fact]
    public void Ignored_syncs_protect_nothing()
    {
        _disk.IgnoreSync(_ => true);
        _file.Write(1, [2]);
        _file.Sync();
        _disk.Rename("/f", "/g");
        _disk.SyncDirectory("/");

        Assert.Equal([1], _disk.PowerCut(LoseUnsynced).ReadAllBytes("/f"));
    }

    [Fact]
    public void Directory_goes_to_the_real_disk_and_comes_back_durable()
    {
        using var real = new TempDirectory();
        _disk.WriteAllBytes("/d/e/g", [2]);
        _disk.Export("/", real.Path);
        var copy = new SimulatedDisk();
        copy.Import(real.Path, "/data/in");
        copy = copy.PowerCut(LoseUnsynced);

        Assert.Equal([2], File.ReadAllBytes(real["d/e/g"]));
        Assert.Equal([1, 2], [.. copy.ReadAllBytes("/data/in/f"), .. copy.ReadAllBytes("/data/in/d/e/g")]);
    }

    private static Errno ErrorOf(Action action) => (Errno)Assert.Throws<IOException>(action).HResult;
}
