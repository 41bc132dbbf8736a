using System.Text;
using ActorKv.Storage.Files;
using ActorKv.Testing.Disk;

namespace ActorKv.Storage.Tests.Files;

/// <summary>The seam's promises, on the real disk and on the simulated one, which must not differ.</summary>
public sealed class FileSystemTests : IDisposable
{
    private readonly TempDirectory _directory = new();

    public static TheoryData<bool> RealAndSimulated => [true, false];

    public void Dispose() => _directory.Dispose();

    [Theory]
    [MemberData(nameof(RealAndSimulated))]
    public void File_gives_back_its_bytes_with_zeros_in_holes(bool real)
    {
        using IFile file = Disk(real).Create(_directory["f"]);
        file.Write(0, "abcdef"u8);
        file.Truncate(2);
        file.Write(4, "gh"u8);
        file.Truncate(7);
        file.Sync();

        Assert.Equal("ab\0\0gh\0", TextOf(file));
        Assert.Equal((2, 0, 0), (file.Read(5, new byte[9]), file.Read(7, new byte[9]), file.Read(99, new byte[9])));
    }

    [Theory]
    [MemberData(nameof(RealAndSimulated))]
    public void Open_file_outlives_its_names_which_share_its_bytes(bool real)
    {
        IFileSystem disk = Disk(real);
        using IFile file = disk.Create(_directory["a"]);
        disk.Link(_directory["a"], _directory["b"]);
        disk.Rename(_directory["a"], _directory["é"]);
        using IFile reader = disk.OpenRead(_directory["b"]);
        Assert.Equal(["b", "é"], disk.List(_directory.Path).Order());

        disk.Delete(_directory["b"]);
        disk.Delete(_directory["é"]);
        file.Write(0, "late"u8);

        Assert.Equal("late", TextOf(reader));
        Assert.Empty(disk.List(_directory.Path));
    }

    [Theory]
    [MemberData(nameof(RealAndSimulated))]
    public void Failure_names_the_path_and_carries_the_error_number(bool real)
    {
        IFileSystem disk = Disk(real);
        (string file, string missing) = (_directory["file"], _directory["missing"]);
        disk.Create(file).Dispose();
        using IFile reader = disk.OpenRead(file);

        AssertFails(Errno.NoSuchFile, missing, () => disk.OpenWrite(missing));
        AssertFails(Errno.NoSuchFile, missing, () => disk.SyncDirectory(missing));
        AssertFails(Errno.NoSuchFile, missing, () => disk.CreateDirectory(missing + "/child"));
        AssertFails(Errno.AlreadyExists, file, () => disk.Create(file));
        AssertFails(Errno.AlreadyExists, file, () => disk.CreateDirectory(file));
        AssertFails(Errno.NotADirectory, file, () => disk.FileExists(file + "/child"));
        AssertFails(Errno.BadDescriptor, file, () => reader.Write(0, "x"u8));
        Assert.ThrowsAny<IOException>(() => disk.List(missing));
    }

    [Theory]
    [MemberData(nameof(RealAndSimulated))]
    public void Directory_lock_has_one_holder_at_a_time(bool real)
    {
        IFileSystem disk = Disk(real);
        using (IDisposable? held = disk.TryLockDirectory(_directory.Path))
        {
            Assert.NotNull(held);
            Assert.Null(disk.TryLockDirectory(_directory.Path + "/"));
        }

        // A process that another test is starting shares the descriptor until it has loaded its program.
        Wait.Until(() =>
        {
            using IDisposable? again = disk.TryLockDirectory(_directory.Path);
            return again is not null;
        });
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Random_calls_succeed_and_fail_alike_on_both_disks(int seed)
    {
        IFileSystem[] disks = [Disk(real: true), Disk(real: false)];
        var random = new Random(seed);
        string AnyPath() => _directory[string.Join('/', random.GetItems(["a", "b", "c", "d"], random.Next(1, 3)))];
        for (int step = 0; step < 500; step++)
        {
            (int choice, string path, string other, int number) = (random.Next(9), AnyPath(), AnyPath(), random.Next(20));
            Action<IFileSystem> call = choice switch
            {
                0 => disk => disk.Create(path).Dispose(),
                1 when number < 3 => disk => disk.CreateDirectory(path),
                2 or 3 => disk => disk.Rename(path, other),
                4 => disk => disk.Link(path, other),
                5 => disk => disk.Delete(path),
                _ => disk => Edit(disk, path, number),
            };

            string[] outcomes = [.. disks.Select(
                disk => $"{step} {Record.Exception(() => call(disk))?.GetType()} {Describe(disk, _directory.Path)}")];
            Assert.Equal(outcomes[0], outcomes[1]);
        }
    }

    private static void Edit(IFileSystem disk, string path, int number)
    {
        using IFile file = disk.OpenWrite(path);
        if (number % 4 == 0)
            file.Truncate(number);
        else
            file.Write(number, Encoding.Latin1.GetBytes($"<{number}>"));
    }

    private static string Describe(IFileSystem disk, string path)
    {
        if (disk.DirectoryExists(path))
            return $"[{string.Join(' ', disk.List(path).Order().Select(name => $"{name}={Describe(disk, $"{path}/{name}")}"))}]";
        Assert.True(disk.FileExists(path));
        using IFile file = disk.OpenRead(path);
        return TextOf(file);
    }

    private static string TextOf(IFile file)
    {
        byte[] bytes = new byte[file.Length];
        Assert.Equal(bytes.Length, file.Read(0, bytes));
        return Encoding.Latin1.GetString(bytes);
    }

    private static void AssertFails(Errno expected, string path, Action action)
    {
        IOException error = Assert.Throws<IOException>(action);
        Assert.Equal(expected, (Errno)error.HResult);
        Assert.Contains(path, error.Message);
    }

    private IFileSystem Disk(bool real)
    {
        if (real)
            return PhysicalFileSystem.Instance;
        var disk = new SimulatedDisk();
        disk.CreateDurableDirectory(_directory.Path);
        return disk;
    }
}
