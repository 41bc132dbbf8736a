using System.Text;
using ActorKv.Storage.Files;
using ActorKv.Testing.Disk;
using static ActorKv.Server.Tests.Tools.Bench;

namespace ActorKv.Server.Tests.Tools;

/// <summary>The tools keep their promises through power cuts, and would not with any one sync doing nothing.</summary>
public sealed class ToolSyncTests
{
    private const string Manifest = "/data/appendonlydir/appendonly.aof.manifest";
    private const string Restored = "/new/deeper/appendonly.aof";

    [Theory]
    [InlineData("--fix --yes")]
    [InlineData("--reseal")]
    public void Repair_of_an_AOF_needs_each_of_its_syncs(string how)
    {
        SyncProof proof = Repair(Aof, how, Plain("SET late 1"), bench =>
        {
            bench[Aof] = Frames(7, 100, (110, "SET a 1"), (120, "SET b two"), (130, "SET c 3"));
            bench.Spoil(Aof, "two");
        });
        Assert.Null(proof.FindBreach());
        Assert.Equal([true, true, true, true], proof.Syncs().Select(each => each.IsNeeded));
    }

    [Fact]
    public void Repair_of_a_manifest_needs_each_sync_but_that_of_an_empty_file()
    {
        SyncProof proof = Repair(Manifest, $"--fix --yes --from {Manifest}", "# a comment\n", bench =>
            bench.RedisAof(Snapshot(100, (0, "base", "0")), Plain("SET a 1", "MULTI"), Plain("SET c 3")));
        Assert.Null(proof.FindBreach());

        // The new increment holds no bytes, and on this disk the directory's sync is enough for its name.
        Assert.Equal(
            ["/data/appendonlydir/appendonly.aof.3.incr.aof"],
            proof.Syncs().Where(each => !each.IsNeeded).Select(each => each.Sync.Path));
    }

    [Fact]
    public void Snapshot_that_is_rebuilt_from_an_AOF_is_the_old_or_the_new_after_any_power_cut()
    {
        SyncProof proof = Repair(PaperNode.Dump, "--fix --yes", "", bench =>
        {
            new PaperNode(bench).Write("SET a one", "SET b 2").Save();
            bench.Spoil(PaperNode.Dump, "one");
        });
        Assert.Null(proof.FindBreach());
    }

    [Fact]
    public void Restore_needs_each_of_its_syncs()
    {
        var proof = new SyncProof(
            () => new Bench { [Aof] = Frames(7, 100, (110, "SET a 1"), (120, "SET b 2"), (130, "FLUSHALL")) }.Disk,
            disk => new Bench(disk).Expect(0, "restore /data --before-last FLUSHALL --out /new/deeper --no-dump"),
            (disk, isDone) => disk.FileExists(Restored) ? DataIn(disk, Restored) == "a=1 b=2" : !isDone);
        Assert.Null(proof.FindBreach());
        Assert.Equal([true, true, true, true], proof.Syncs().Select(each => each.IsNeeded));
    }

    /// <summary>Null if the file is not sound.</summary>
    private static string DataIn(SimulatedDisk disk, string path)
    {
        var data = new StringData();
        using var source = Storage.Repair.DataSource.Open(disk, path);
        return source.Read(data).Verdict == Storage.Repair.Verdict.Sound ? data.ToString() : null;
    }

    /// <summary>The name gives the original, or else the repaired data with the whole original beside it.</summary>
    /// <param name="unsyncedEnd">What a server that was killed has left in the cache only.</param>
    private static SyncProof Repair(string path, string how, string unsyncedEnd, Action<Bench> damage)
    {
        SimulatedDisk Prepare()
        {
            var bench = new Bench();
            damage(bench);
            using IFile file = bench.Disk.OpenWrite(path);
            file.Write(file.Length, Encoding.Latin1.GetBytes(unsyncedEnd));
            return bench.Disk;
        }

        void Run(SimulatedDisk disk) => new Bench(disk).Expect(0, $"check {path} {how}");

        var undisturbed = new Bench(Prepare());
        string original = undisturbed[path];
        Run(undisturbed.Disk);
        string repaired = undisturbed.Data(path);
        string home = Path.GetDirectoryName(path);
        return new SyncProof(Prepare, Run, (disk, isDone) =>
        {
            var after = new Bench(disk);
            if (after[path].StartsWith(original[..^unsyncedEnd.Length], StringComparison.Ordinal))
                return !isDone;
            return DataIn(disk, path) == repaired
                && disk.List(home).Any(name => name.Contains(".original-") && after[$"{home}/{name}"] == original);
        });
    }
}
