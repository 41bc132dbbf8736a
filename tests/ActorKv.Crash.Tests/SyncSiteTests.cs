using System.Diagnostics;
using System.Reflection;
using System.Text.RegularExpressions;

namespace ActorKv.Crash.Tests;

/// <summary>Proves the simulation: with any one sync of the node doing nothing, it must find a broken promise.</summary>
public sealed partial class SyncSiteTests
{
    private const int MostSeeds = 10;

    /// <summary>
    /// Each file's syncs in the order of its lines, with the procedure that needs each or the reason why none does.
    /// </summary>
    private static readonly Dictionary<string, Need[]> Sites = new()
    {
        ["JournalActor.States.cs"] = [new("rewrite"), new("rewrite"), new("shutdown"), new("shutdown")],
        ["AofFile.cs"] = [new("everysec"), new("retry of a partial write")],
        ["SyncActor.cs"] = [new("history"), new("no"), new("always")],
        ["LinkCopier.cs"] = [new("copy in place of a link")],
        ["AofResumption.cs"] = [new("kill, restart, cut"), new("kill, restart, cut"), new("log without frames")],
        ["SaveJob.cs"] = [new("save")],
        ["OwnSnapshot.cs"] = [new("bgsave")],
        ["PositionFile.cs"] = [new("position of a dump"), new("position of a dump"), new("position after a clean restart")],
        ["RewriteJob.cs"] =
        [
            new("rewrite with the AOF off"),
            new("rewrite with the AOF off"),
            new(null, "It only shortens the journal's last sync of the same file, for which clients wait."),
        ],
        ["DataDirectory.cs"] = [new("save"), new("import"), new("torn end"), new("torn end"), new("torn end")],
        ["History.cs"] = [new("history"), new("history")],
        ["TolerantFileSystem.cs"] = [new(null, "It only passes on a sync that is listed here.")],
        ["FileAppender.cs"] = [new(null, "It only paces a large file, which is synced at its end."), new("log from a dump")],
    };

    public static IEnumerable<object[]> NeededSites =>
        from file in Sites
        from site in file.Value.Index()
        where site.Item.Procedure is not null
        select new object[] { file.Key, site.Index };

    [Fact]
    public void Every_sync_in_the_node_is_listed() => Assert.Equal(
        Sites.Select(file => $"{file.Key}: {file.Value.Length}").Order(),
        SyncLines().Select(file => $"{file.Key}: {file.Count()}").Order());

    [SkippableTheory]
    [MemberData(nameof(NeededSites))]
    public void Simulation_fails_without_the_sync(string file, int index)
    {
        Skip.IfNot(
            typeof(StorageNode).Assembly.GetCustomAttribute<DebuggableAttribute>() is { IsJITOptimizerDisabled: true },
            "An optimized build leaves inlined calls out of its stack traces.");
        Action<Simulation> procedure = Procedures.All[Sites[file][index].Procedure!];
        int line = SyncLines()[file].ElementAt(index);
        bool IsCalledFromSite(DiskOperation sync) => new StackTrace(fNeedFileInfo: true).GetFrames()
            .Any(frame => frame.GetFileLineNumber() == line && Path.GetFileName(frame.GetFileName()) == file);

        // Some losses need a rare outcome of the cut.
        Assert.Throws<BrokenPromise>(() =>
        {
            for (int seed = 1; seed <= MostSeeds; seed++)
                procedure(new Simulation(seed) { IgnoredSyncs = IsCalledFromSite, FollowUps = 0, Outcomes = 2 * seed });
        });
    }

    /// <summary>The offline tools under Repair are not part of the node.</summary>
    private static ILookup<string, int> SyncLines() => (
        from project in new[] { "ActorKv.Node", "ActorKv.Storage" }
        from path in Directory.EnumerateFiles(Path.Combine(Repository.Root, "src", project), "*.cs", SearchOption.AllDirectories)
        where Path.GetFileName(Path.GetDirectoryName(path)) != "Repair"
        from line in File.ReadLines(path).Index()
        where SyncCall().IsMatch(line.Item)
        select (File: Path.GetFileName(path), Line: line.Index + 1)).ToLookup(site => site.File, site => site.Line);

    [GeneratedRegex(@"(?<!void )\bSync\(\)|\.Sync\)|\.SyncDirectory\(|(?<!\? )TrySync\(")]
    private static partial Regex SyncCall();

    private sealed record Need(string? Procedure, string? WhyNone = null);
}
