using ActorKv.Node;
using ActorKv.Server.Tools;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Repair;
using static ActorKv.Server.Tests.Tools.Bench;

namespace ActorKv.Server.Tests.Tools;

/// <summary>A node loads its AOF and then saves. What becomes of a snapshot that was saved with the AOF off?</summary>
public sealed class SnapshotBesideAofTests
{
    private readonly Bench _bench = new() { [Aof] = Frames(7, 100, (200, "SET logged 1")) };

    [Theory]
    [InlineData(50, "overwritten")]
    [InlineData(150, "kept")]
    [InlineData(250, "refused")]
    [InlineData(30_000_000_000, "kept")]
    public async Task Snapshot_from_beside_another_AOF_is_judged_by_a_time_that_can_be_true(long savedAt, string fate)
    {
        Save(savedAt, beside: Frames(8, 10));
        Assert.Equal(fate, await Fate());
    }

    [Fact]
    public async Task Snapshot_from_beside_this_AOF_is_kept_whatever_its_time_if_the_AOF_has_changed_since()
    {
        Save(savedAt: 50, beside: Frames(7, 100));
        Assert.Equal("kept", await Fate());
    }

    private void Save(long savedAt, string beside)
    {
        var then = new Bench { [Aof] = beside };
        var relation = new AofRelation.Off($"{AofStamp.Of(then.Disk, Aof, [])}", HasChanges: true);
        _bench[PaperNode.Dump] = Snapshot(savedAt, relation, (0, "unlogged", "1"));
    }

    private async Task<string> Fate()
    {
        var context = new ToolContext(_bench.Disk, TimeProvider.System, new Terminal(TextWriter.Null, TextWriter.Null));
        if (await SnapshotMaker.Run(context, new NodeSettings { Directory = "/data" }) is { } refusal)
            return refusal.Contains("is newer than") ? "refused" : refusal;
        Assert.Equal("logged=1", _bench.Data(PaperNode.Dump));
        return _bench.Disk.List("/data").Any(name => name.Contains("passed-over")) ? "kept" : "overwritten";
    }
}
