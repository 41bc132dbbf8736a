using ActorKv.Keyspace;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Ordering;
using ActorKv.Node.Shards;
using ActorKv.Resp;
using ActorKv.Storage;
using ActorKv.Storage.Files;
using Akka.Actor;

namespace ActorKv.Node.Snapshots;

/// <summary>
/// Runs one job on a thread of its own: makes the cut, writes the shards' chunks to a temporary file, and finishes.
/// However it ends, it stops, and its parent finds the outcome in the job.
/// </summary>
internal sealed class SnapshotWriter : ReceiveActor
{
    private readonly SnapshotJob _job;
    private readonly Sequencer _sequencer;
    private readonly NodeEnvironment _environment;
    private readonly ISnapshotEncoder _encoder;
    private readonly ByteBuffer _encoded = new();
    private readonly long _startedAt;
    private FileAppender? _output;
    private int _shardsDone;

    public SnapshotWriter(SnapshotJob job, Sequencer sequencer, NodeEnvironment environment)
    {
        (_job, _sequencer, _environment, _encoder) = (job, sequencer, environment, job.Format.NewEncoder());
        _startedAt = environment.Clock.GetTimestamp();
        Receive<Tick>(_ => Begin());
        Self.Tell(Tick.Instance);
    }

    /// <summary>Starts a job as a child that the caller watches.</summary>
    public static IActorRef Start(IUntypedActorContext parent, SnapshotJob job, Sequencer sequencer, NodeEnvironment environment) =>
        parent.Watch(parent.ActorOf(
            Props.Create<SnapshotWriter>(job, sequencer, environment).WithDispatcher(NodeEnvironment.DiskDispatcher)));

    /// <summary>For the parent: a failure ends the job, and is noted in it.</summary>
    public static SupervisorStrategy Supervision(Func<SnapshotJob?> running) => new OneForOneStrategy(
        maxNrOfRetries: 0,
        withinTimeMilliseconds: -1,
        Decider.From(error =>
        {
            if (running() is { IsOver: false } job)
                job.Error = error is IOException ? error.Message : error.ToString();
            return Directive.Stop;
        }),
        loggingEnabled: false);

    protected override void PostStop()
    {
        _job.End();
        _job.Duration = _environment.Clock.GetElapsedTime(_startedAt);
        _environment.Instruments?.Trace(
            _job.Format.IsAofBase ? "rewrite" : "save", _environment.Clock.GetUtcNow() - _job.Duration, failed: _job.Error is not null,
            ("actorkv.keys", _job.Keys.Taken), ("actorkv.bytes", _output?.Length ?? 0), ("actorkv.cancelled", _job.IsCancelled));
        if (_job.Succeeded)
            return;

        foreach (IActorRef shard in _sequencer.Shards)
            shard.Tell(ShardActor.WantChunk.Instance);
        _job.Abandon();
        _environment.Directory.DeleteQuietly(_job.TemporaryPath);
        _output?.File.Dispose();
    }

    private void Begin()
    {
        // A backup's file stays open for as long as its reader likes.
        if (!_job.IsDurable)
            Descriptors.EnsureRoom(DescriptorUse.Service);
        _output = new FileAppender(_environment.Directory.CreateTemporary(_job.TemporaryPath), _job.IsDurable);
        var cut = new SnapshotCut(_job, Self);
        _sequencer.Cut(cut, _job.PrepareCut());
        _job.HasCut.TrySetResult();
        var file = new SnapshotFile(_output, _job.Format, cut.Time, _job.AwaitStreamDatabase(), _job.AwaitRelation());
        Become(() => Receive<SnapshotChunk>(chunk => Write(chunk, file, cut)));
    }

    private void Write(SnapshotChunk chunk, SnapshotFile file, SnapshotCut cut)
    {
        file.Append(chunk.Bytes.Span);
        _encoder.StartChunk();
        foreach (FrozenValue value in chunk.Frozen)
            _encoder.Write(value, _encoded, () => Drain(file, ShardCapture.ChunkSize));
        Drain(file, 0);
        chunk.Source.Written(chunk);
        if (!chunk.IsLast)
            return;

        _job.Changes += chunk.Source.Changes;
        file.HasFieldExpiry |= chunk.Source.HasFieldExpiry;
        if (++_shardsDone < _sequencer.Shards.Length)
            return;

        file.End();
        _job.Finish(_output!, cut.Time);
        _job.Succeeded = true;
        Context.Stop(Self);
    }

    private void Drain(SnapshotFile file, int least)
    {
        if (_job.IsOver)
            throw new OperationCanceledException();
        if (_encoded.Length < least)
            return;
        file.Append(_encoded.Span);
        _encoded.Clear();
    }
}
