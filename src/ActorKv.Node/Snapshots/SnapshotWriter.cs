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
/// Runs one job on a thread of its own. It is first <see cref="Cutting"/>, and then <see cref="Writing"/> the shards' chunks to a
/// temporary file. However it ends, it stops, and its parent finds the outcome in the job.
/// </summary>
/// <remarks>
/// While it awaits the journal its mailbox is suspended, and it must not be stopped, since the journal may be using its file. So
/// <see cref="RunningJob{TJob}.Cancel"/> ends it by a message.
/// </remarks>
internal sealed class SnapshotWriter : UntypedActor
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
        _job = job;
        _sequencer = sequencer;
        _environment = environment;
        _encoder = job.Format.NewEncoder();
        _startedAt = environment.Clock.GetTimestamp();
        Self.Tell(Tick.Instance);
    }

    /// <summary>Starts a job as a child that the caller watches.</summary>
    public static RunningJob<TJob> Start<TJob>(IUntypedActorContext parent, TJob job, Sequencer sequencer, NodeEnvironment environment)
        where TJob : SnapshotJob
    {
        Props writer = Props.Create<SnapshotWriter>(job, sequencer, environment).WithDispatcher(NodeEnvironment.DiskDispatcher);
        return new RunningJob<TJob>(job, parent.Watch(parent.ActorOf(writer)));
    }

    protected override void OnReceive(object message) => Cutting(message);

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

    private void Cutting(object message)
    {
        if (message is Tick && !_job.IsOver)
            RunTask(Cut);
    }

    private void Writing(object message, SnapshotFile file, SnapshotCut cut)
    {
        if (message is not SnapshotChunk chunk || _job.IsOver)
            return;
        Write(chunk, file);
        if (_shardsDone == _sequencer.Shards.Length)
            RunTask(() => Finish(file, cut));
    }

    private async Task Cut()
    {
        // A backup's file stays open for as long as its reader likes.
        if (!_job.IsDurable)
            Descriptors.EnsureRoom(DescriptorUse.Service);
        _output = new FileAppender(_environment.Directory.CreateTemporary(_job.TemporaryPath), _job.IsDurable);
        var cut = new SnapshotCut(_job, Self);
        _sequencer.Cut(cut, _job.PrepareCut());
        _job.HasCut.TrySetResult();
        SnapshotNotes notes = await _job.TakeNotes();
        var file = new SnapshotFile(_output, _job.Format, cut.Time, notes.StreamDatabase, notes.Relation);
        Become(message => Writing(message, file, cut));
    }

    private void Write(SnapshotChunk chunk, SnapshotFile file)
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
        _shardsDone++;
    }

    private async Task Finish(SnapshotFile file, SnapshotCut cut)
    {
        file.End();
        await _job.Finish(_output!, cut.Time);
        _job.Succeeded = true;
        Self.Tell(PoisonPill.Instance);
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
