using System.Text;
using ActorKv.Node.Ordering;
using ActorKv.Node.Shards;
using ActorKv.Node.Snapshots;
using Akka.Actor;

namespace ActorKv.Node.Tests;

/// <summary>The shards run on the test's thread, and get each part when the test hands it over.</summary>
public class ShardActorTests : NodeKit
{
    private readonly string _left = KeyOn(0);
    private readonly string _right = KeyOn(1);
    private readonly Completions _done = new();
    private readonly ShardSet _data;
    private readonly IActorRef[] _shards;
    private readonly SnapshotCut _cut;

    public ShardActorTests()
    {
        NodeEnvironment environment = NewEnvironment(Plain);
        var parts = new StorageNode(environment);
        _data = parts.Shards;
        IActorRef Shard(int index) => ActorOfAsTestActorRef<ShardActor>(
            Props.Create<ShardActor>(environment, _data, index, parts.Sequencer, parts.Writes, parts.Shared.Scripts.Libraries));
        parts.Sequencer.Shards = _shards = [Shard(0), Shard(1)];
        _cut = new SnapshotCut(new BackupJob(environment), TestActor);
    }

    [Fact]
    public void Batch_completes_with_its_last_part_and_keeps_no_shard_waiting()
    {
        Batch both = Give(0, $"INCR {_left}", $"INCR {_right}");
        Batch later = Give(0, $"INCR {_left}");
        Assert.Equal([later], _done);
        _shards[1].Tell(both.PartAt(1));
        Assert.Equal([later, both], _done);
        Assert.Equal((":1", ":2"), (ReplyOf(both), ReplyOf(later)));
    }

    [Fact]
    public void Shard_at_a_multi_shard_batch_stashes_later_batches_and_runs_them_in_order()
    {
        Give(0, $"SET {_left} 10");
        Batch there = Give(0, $"RENAME {_left} {_right}");
        Batch between = Give(0, $"INCR {_left}");
        Batch back = Give(0, $"RENAME {_right} {_left}");
        Batch last = Give(0, $"INCR {_left}");
        Assert.Single(_done);

        _shards[1].Tell(there.PartAt(1));
        Assert.Equal(3, _done.Count);
        _shards[1].Tell(back.PartAt(1));
        Assert.Equal((5, ":1", ":11"), (_done.Count, ReplyOf(between), ReplyOf(last)));
    }

    [Fact]
    public void Cut_behind_a_multi_shard_batch_holds_its_result_and_no_later_write()
    {
        Give(1, $"SET {_right} earlier");
        Batch multiShard = Give(0, $"RENAME {_right} {_left}");
        _shards[0].Tell(_cut);
        Give(0, $"SET {_left} later");
        _shards[1].Tell(multiShard.PartAt(1));

        string saved = TakeSnapshot();
        Assert.Contains("earlier", saved);
        Assert.DoesNotContain("later", saved);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Writes_wait_for_a_slow_snapshot_writer_until_it_catches_up_or_gives_up(bool givesUp)
    {
        string[] keys = [.. Enumerable.Range(0, 200).Select(number => KeyOn(0, $"k{number}-"))];
        Array.ForEach(keys, key => Give(0, $"SETRANGE {key} 65000 x"));
        _done.Clear();
        _shards[0].Tell(_cut);
        Array.ForEach(keys, key => Give(0, $"SET {key} later"));
        Assert.InRange(_done.Count, 1, keys.Length - 1);

        if (givesUp)
        {
            _cut.Job.Cancel();
            _shards[0].Tell(ShardActor.WantChunk.Instance);
        }
        else
        {
            Assert.InRange(TakeSnapshot().Length / 65000, keys.Length, keys.Length);
        }

        Assert.Equal(keys.Length, _done.Count);
    }

    protected override void AfterAll()
    {
        base.AfterAll();
        Array.ForEach(_data.Shards, shard => shard.Dispose());
    }

    private static string ReplyOf(Batch batch) => Encoding.Latin1.GetString(batch.ReplyOf(batch.Steps[0])).TrimEnd();

    private Batch Give(int shard, params string[] commands)
    {
        Batch batch = NewBatch(commands);
        batch.Submit(_done, new(), timestamp: 0);
        batch.Admit(new Admission { Shards = batch.Plan.Shards, IsMultiShard = batch.Plan.IsMultiShard });
        _shards[shard].Tell(batch.PartAt(shard));
        return batch;
    }

    private string TakeSnapshot()
    {
        var text = new StringBuilder();
        for (SnapshotChunk chunk = null; chunk is not { IsLast: true }; chunk.Source.Written(chunk))
            text.Append(Encoding.Latin1.GetString((chunk = ExpectMsg<SnapshotChunk>()).Bytes.Span));
        return text.ToString();
    }
}
