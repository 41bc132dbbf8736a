using ActorKv.Node.Aof;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Ordering;
using ActorKv.Node.Snapshots;
using Akka.TestKit;

namespace ActorKv.Node.Tests;

public class SequencerTests : NodeKit
{
    private readonly Completions _done = new();
    private readonly TestProbe[] _shards;
    private readonly Sequencer _sequencer;

    public SequencerTests()
    {
        _shards = [CreateTestProbe(), CreateTestProbe()];
        _sequencer = new Sequencer(NewEnvironment(Plain), new(), In(Phase.Serving))
        {
            Shards = [_shards[0].Ref, _shards[1].Ref],
            Journal = TestActor,
        };
    }

    [Fact]
    public void Racing_batches_reach_every_shard_in_the_order_of_their_numbers()
    {
        _sequencer.SendToJournal(new JournalActor.SyncNow(), isJournaling: true);
        Parallel.For(0, 200, _ => Submit(OnBothShards()));
        foreach (TestProbe shard in _shards)
            Assert.Equal(Enumerable.Range(2, 200), shard.ReceiveN(200).Cast<Part>().Select(part => (int)part.Batch.Number));
    }

    [Fact]
    public void Held_batches_go_in_order_at_the_last_release_and_a_cut_passes_them()
    {
        Batch[] batches = [OnBothShards(), OnBothShards()];
        _sequencer.SuspendDispatch();
        _sequencer.SuspendDispatch();
        Array.ForEach(batches, Submit);
        _sequencer.ResumeDispatch();
        _sequencer.Cut(new SnapshotCut(new BackupJob(NewEnvironment(Plain)), TestActor), null);
        Clock.Advance(TimeSpan.FromSeconds(5));
        _sequencer.ResumeDispatch();

        _shards[0].ExpectMsg<SnapshotCut>();
        Assert.Equal(batches, _shards[0].ReceiveN(2).Cast<Part>().Select(part => part.Batch));
        Assert.Equal(Clock.GetUtcNow().ToUnixTimeMilliseconds(), batches[0].Admission.Now);
    }

    [Fact]
    public void Only_batches_after_a_rewrites_cut_go_to_a_journal_that_was_off()
    {
        (Batch before, Batch after) = (OnBothShards(), OnBothShards());
        Submit(before);
        _sequencer.Cut(new SnapshotCut(new BackupJob(NewEnvironment(Plain)), TestActor), new JournalActor.StartTail(null));
        Submit(after);
        Finish(before);
        Finish(after);

        Assert.Equal([before], _done);
        Assert.Equal(ExpectMsg<JournalActor.StartTail>().Number + 1, ExpectMsg<Batch>(batch => batch == after).Number);
    }

    private static Batch OnBothShards() => NewBatch($"GET {KeyOn(0)}", $"GET {KeyOn(1)}");

    private void Submit(Batch batch) => _sequencer.Submit(batch, _done);

    private void Finish(Batch batch)
    {
        Assert.Equal((false, true), (batch.CountPart(), batch.CountPart()));
        _sequencer.Finish(batch);
    }
}
