using ActorKv.Node;
using ActorKv.Server.Tools;
using ActorKv.Storage.Files;
using ActorKv.Testing.Disk;
using static ActorKv.Server.Tests.Tools.Bench;

namespace ActorKv.Server.Tests.Tools;

/// <summary>A file that can't be opened may well be sound, so nothing older may silently take its place.</summary>
public sealed class UnreadableFileTests
{
    private readonly Bench _bench = new();
    private readonly StringWriter _output = new();

    [Theory]
    [InlineData(Aof)]
    [InlineData("/data/appendonlydir/appendonly.aof.1.incr.aof")]
    public void Restore_does_not_fall_back_on_a_snapshot_when_the_AOF_cannot_be_opened(string denied)
    {
        _bench[PaperNode.Dump] = Snapshot(50, (0, "old", "1"));
        if (denied == Aof)
            new PaperNode(_bench).Write("SET new 1");
        else
            _bench.RedisAof(Snapshot(100), Plain("SET new 1"));

        Assert.Equal(2, Run("restore /data --out /new --no-dump", denied));
        Assert.Contains($"A file can't be opened. Can't use {denied}", $"{_output}");
        Assert.False(_bench.Disk.DirectoryExists("/new"));
        Assert.Equal(0, _bench.Disk.OpenFiles);
    }

    [Fact]
    public void File_is_checked_even_if_its_history_cannot_be_listed()
    {
        new PaperNode(_bench).Write("SET a 1").Rewrite();
        _bench[Aof] += "torn";

        Assert.Equal(1, Run($"check {Aof}", denied: "/data/history"));
        Assert.Contains("The directory's other files can't be read", $"{_output}");
    }

    [Fact]
    public async Task Node_starts_from_its_AOF_and_keeps_a_snapshot_that_it_cannot_read()
    {
        var node = new PaperNode(_bench);
        node.Write("SET a 1").Save();
        node.Write("SET b 2");
        string unread = _bench[PaperNode.Dump];

        Assert.Null(await StartAndSave(new Denying(_bench.Disk, PaperNode.Dump)));
        Assert.Equal("a=1 b=2", _bench.Data(PaperNode.Dump));
        Assert.Equal(unread, _bench[$"/data/{Assert.Single(_bench.Disk.List("/data"), name => name.Contains("passed-over"))}"]);
    }

    [Fact]
    public async Task Node_names_the_damage_even_if_it_cannot_look_for_a_repair()
    {
        new PaperNode(_bench).Write("SET a one", "SET b 2").Mark();
        _bench.Spoil(Aof, "one");

        string refusal = await StartAndSave(new Denying(_bench.Disk, Aof) { Allowed = 1 });
        Assert.Matches($"^{Aof} is damaged.*The file has not been changed. No other source could be looked for", refusal);
    }

    private ToolContext ContextOn(IFileSystem files) => new(files, TimeProvider.System, new Terminal(_output, _output));

    private int Run(string line, string denied) => ToolProgram.Run(line.Split(' '), ContextOn(new Denying(_bench.Disk, denied)));

    /// <summary>Gives the cause of a failure, or null.</summary>
    private Task<string> StartAndSave(IFileSystem files) =>
        SnapshotMaker.Run(ContextOn(files), new NodeSettings { Directory = "/data" });

    private sealed class Denying(SimulatedDisk disk, string denied) : ForwardingFileSystem(disk)
    {
        /// <summary>So many attempts succeed first.</summary>
        public int Allowed { get; set; }

        public override IFile OpenRead(string path) => base.OpenRead(Checked(path));

        public override IReadOnlyList<string> List(string directory) => base.List(Checked(directory));

        private string Checked(string path) => path == denied && Allowed-- <= 0 ? throw Errno.NotPermitted.At(path) : path;
    }
}
