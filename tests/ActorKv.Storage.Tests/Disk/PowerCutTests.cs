using System.Text;
using ActorKv.Storage.Files;
using ActorKv.Testing.Disk;

namespace ActorKv.Storage.Tests.Disk;

public sealed class PowerCutTests
{
    private readonly SimulatedDisk _disk = new();

    [Fact]
    public void Unsynced_append_is_lost_torn_reordered_or_garbled_and_synced_bytes_stay()
    {
        byte[] whole =
            [.. Enumerable.Repeat((byte)1, 700), .. Enumerable.Repeat((byte)2, 100), .. Enumerable.Repeat((byte)3, 1248)];
        _disk.WriteAllBytes("/f", whole[..700]);
        using IFile file = _disk.OpenWrite("/f");
        file.Write(700, whole.AsSpan(700..800));
        file.Write(800, whole.AsSpan(800..));

        byte[][] found = [.. Reboots().Select(disk => disk.ReadAllBytes("/f"))];

        Assert.Equal(whole[..700], found[0]);
        Assert.Equal(whole, found[1]);
        Assert.All(found, bytes => Assert.True(bytes.Length <= whole.Length && bytes.AsSpan().StartsWith(whole.AsSpan(..700))));
        Assert.True(found.DistinctBy(bytes => bytes.Length).Count() > 20);
        byte[][] full = [.. found.Where(bytes => bytes.Length == whole.Length)];
        Assert.Contains(full, bytes => IsAll(bytes[1024..1536], 0) && IsAll(bytes[1536..], 3));
        Assert.Contains(full, bytes => IsAll(bytes[700..800], 2) && IsAll(bytes[800..1024], 0));
        Assert.Contains(full, bytes => IsAll(bytes[700..800], 2) && bytes[800..1024].Distinct().Count() > 50);
        Assert.Equal(found[5], _disk.PowerCut(5).ReadAllBytes("/f"));
    }

    [Fact]
    public void Each_overwritten_sector_holds_its_content_of_one_moment()
    {
        _disk.WriteAllBytes("/f", new byte[1024]);
        using IFile file = _disk.OpenWrite("/f");
        for (byte version = 1; version <= 3; version++)
        {
            file.Write(0, Enumerable.Repeat(version, 1024).ToArray());
            if (version == 1)
                file.Sync();
        }

        var found = Reboots()
            .Select(disk => string.Concat(disk.ReadAllBytes("/f").Chunk(512).Select(sector => sector.Distinct().Single())));

        Assert.Equal(["11", "12", "13", "21", "22", "23", "31", "32", "33"], found.Distinct().Order());
    }

    [Fact]
    public void Unsynced_truncate_holds_or_not()
    {
        _disk.WriteAllBytes("/f", "abcdef"u8.ToArray());
        _disk.OpenWrite("/f").Truncate(2);

        Assert.Equal(["f=ab", "f=abcdef"], Outcomes());
    }

    [Fact]
    public void Syncing_a_file_does_not_make_its_name_durable()
    {
        CreateSynced("/a", "1");
        CreateSynced("/b", "2");

        Assert.Equal(["", "a=1", "a=1 b=2", "b=2"], Outcomes());
    }

    [Theory]
    [InlineData(false, "f=new", "f=old", "f=old temp=new")]
    [InlineData(true, "f=new")]
    public void Replacing_by_rename_is_atomic_and_final_once_the_directory_is_synced(bool sync, params string[] expected)
    {
        _disk.WriteAllBytes("/f", "old"u8.ToArray());
        CreateSynced("/temp", "new");
        _disk.Rename("/temp", "/f");
        if (sync)
            _disk.SyncDirectory("/");

        Assert.Equal(expected, Outcomes());
    }

    [Fact]
    public void Renames_across_directories_leave_exactly_one_name()
    {
        _disk.WriteAllBytes("/a/f", "x"u8.ToArray());
        _disk.CreateDurableDirectory("/b");
        _disk.Rename("/a/f", "/b/g");
        _disk.Rename("/b/g", "/h");

        Assert.Equal(["a=[] b=[] h=x", "a=[] b=[g=x]", "a=[f=x] b=[]"], Outcomes());
    }

    [Fact]
    public void Synced_directory_is_lost_with_its_own_unsynced_name()
    {
        _disk.CreateDirectory("/d");
        CreateSynced("/d/f", "x");
        _disk.SyncDirectory("/d");

        Assert.Equal(["", "d=[f=x]"], Outcomes());
    }

    [Fact]
    public void Link_and_delete_hold_independently()
    {
        _disk.WriteAllBytes("/a", "x"u8.ToArray());
        _disk.Link("/a", "/b");
        _disk.Delete("/a");

        Assert.Equal(["", "a=x", "a=x b=x", "b=x"], Outcomes());
    }

    [Fact]
    public void Hard_links_still_share_their_bytes_after_a_reboot()
    {
        _disk.WriteAllBytes("/a", [1]);
        _disk.Link("/a", "/b");
        SimulatedDisk rebooted = _disk.PowerCut(1);

        rebooted.OpenWrite("/a").Write(0, [2]);

        Assert.Equal([2], rebooted.ReadAllBytes("/b"));
    }

    [Fact]
    public void Kill_loses_nothing_frees_locks_and_leaves_unsynced_data_at_risk()
    {
        _disk.WriteAllBytes("/f", [1]);
        _disk.WriteAllBytes("/g", [1]);
        _disk.OpenWrite("/f").Write(1, [2]);
        _disk.OpenWrite("/g").Write(1, [2]);
        _disk.Create("/new");
        _disk.TryLockDirectory("/");

        SimulatedDisk next = _disk.Kill();
        Assert.Equal([1, 2], next.ReadAllBytes("/f"));
        Assert.NotNull(next.TryLockDirectory("/"));
        next.OpenWrite("/g").Sync();

        Assert.Equal("f=\u0001 g=\u0001\u0002", Describe(next.PowerCut(0), "/"));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Old_disk_and_its_files_refuse_every_call(bool kill)
    {
        using IFile file = _disk.Create("/f");
        _ = kill ? _disk.Kill() : _disk.PowerCut(1);

        Action[] calls =
        [
            () => _ = file.Length, () => file.Read(0, []), () => file.Write(0, [1]), () => file.Truncate(0), file.Sync,
            () => _disk.OpenRead("/f"), () => _disk.OpenWrite("/f"), () => _disk.Create("/g"), () => _disk.FileExists("/f"),
            () => _disk.DirectoryExists("/"), () => _disk.List("/"), () => _disk.CreateDirectory("/d"),
            () => _disk.Rename("/f", "/g"),
            () => _disk.Link("/f", "/g"), () => _disk.Delete("/f"), () => _disk.SyncDirectory("/"),
            () => _disk.TryLockDirectory("/"),
        ];
        Assert.All(calls, call => Assert.Throws<IOException>(call));
    }

    [Fact]
    public void Random_history_survives_whole_if_synced_or_lucky()
    {
        for (int seed = 0; seed < 200; seed++)
        {
            (var disk, var random) = (new SimulatedDisk(), new Random(seed));
            using IFile file = disk.Create("/f");
            disk.SyncDirectory("/");
            for (int step = 0; step < 12; step++)
            {
                if (random.Next(3) == 0)
                    file.Truncate(random.Next(3000));
                else
                    file.Write(random.Next(2000), random.GetItems<byte>([1, 2, 3], random.Next(1200)));
                if (random.Next(6) == 0)
                    file.Sync();
            }

            if (seed % 2 == 0)
                file.Sync();
            Assert.Equal(disk.ReadAllBytes("/f"), disk.PowerCut(seed % 2 == 0 ? seed : 1).ReadAllBytes("/f"));
            Assert.InRange(disk.PowerCut(seed).ReadAllBytes("/f").Length, 0, 3200);
        }
    }

    private static bool IsAll(byte[] bytes, byte value) => !bytes.AsSpan().ContainsAnyExcept(value);

    private static string Describe(SimulatedDisk disk, string directory) => string.Join(' ', disk.List(directory).Select(name =>
        Path.Combine(directory, name) is var path && disk.FileExists(path)
            ? $"{name}={Encoding.Latin1.GetString(disk.ReadAllBytes(path))}"
            : $"{name}=[{Describe(disk, path)}]"));

    private IEnumerable<SimulatedDisk> Reboots() => Enumerable.Range(0, 500).Select(_disk.PowerCut);

    private string[] Outcomes() => [.. Reboots().Select(disk => Describe(disk, "/")).Distinct().Order(StringComparer.Ordinal)];

    private void CreateSynced(string path, string text)
    {
        using IFile file = _disk.Create(path);
        file.Write(0, Encoding.Latin1.GetBytes(text));
        file.Sync();
    }
}
