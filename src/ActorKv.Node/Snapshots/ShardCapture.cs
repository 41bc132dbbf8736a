using ActorKv.Commands.Scripting;
using ActorKv.Keyspace;
using ActorKv.Node.Shards;
using ActorKv.Resp;
using ActorKv.Storage;
using ActorKv.Storage.Rdb;
using Akka.Actor;

namespace ActorKv.Node.Snapshots;

/// <summary>Encodes one shard's side of a snapshot into chunks, no faster than the writer takes them.</summary>
internal sealed class ShardCapture : ISnapshotSink
{
    public const int ChunkSize = 256 << 10;

    // The walk stays this far ahead of the writer. Writes may go further, and then the shard waits.
    private const int WalkAhead = 4 * ChunkSize;
    private const int MostBacklog = 32 * ChunkSize;

    // A frozen collection holds no bytes, but stands for the writer's time and for pages that writes may copy.
    private const int FrozenItemWeight = 16;

    private readonly SnapshotCut _cut;
    private readonly IActorRef _shardActor;
    private readonly ISnapshotEncoder _encoder;
    private readonly ShardSnapshot _snapshot;
    private ByteBuffer _bytes;
    private List<FrozenValue> _frozen = [];
    private long _frozenWeight;
    private long _backlog;
    private int _chunksSent;
    private int _keysInChunk;

    public ShardCapture(Shard shard, SnapshotCut cut, IActorRef shardActor, long changes)
    {
        _cut = cut;
        _shardActor = shardActor;
        Changes = changes;
        HasFieldExpiry = shard.Databases.Any(database => database.Table?.ExpiringHashCount > 0);
        _encoder = cut.Job.Format.NewEncoder();
        _bytes = NextBuffer();
        cut.Job.CountKeys(0, shard.Databases.Sum(database => database.Count));
        cut.Job.ShardReachedCut(changes);
        _snapshot = new ShardSnapshot(shard, this);
    }

    /// <summary>The shard's change count at the cut.</summary>
    public long Changes { get; }

    public bool HasFieldExpiry { get; }

    public bool IsBackedUp => Volatile.Read(ref _backlog) > MostBacklog && !_cut.Job.IsOver;

    /// <summary>Walks on for a short while. False once there is nothing left to do.</summary>
    public bool Continue()
    {
        if (_cut.Job.IsOver)
        {
            Abandon();
            return false;
        }

        for (int limit = _chunksSent + 2; _chunksSent < limit && Volatile.Read(ref _backlog) < WalkAhead;)
        {
            if (_snapshot.Advance())
                continue;
            Send(isLast: true);
            return false;
        }

        return true;
    }

    public void Abandon() => _snapshot.Abandon();

    /// <summary>Called by the writer.</summary>
    public void Written(SnapshotChunk chunk)
    {
        chunk.Bytes.Clear(keep: 2 * ChunkSize);
        _cut.SpareBuffers.Enqueue(chunk.Bytes);
        Interlocked.Add(ref _backlog, -chunk.Weight);
        _shardActor.Tell(ShardActor.WantChunk.Instance, ActorRefs.NoSender);
    }

    public void Write(in StoredValue value)
    {
        _encoder.Write(value, _bytes);
        SendIfFull();
    }

    public void Write(FrozenValue value)
    {
        _frozen.Add(value);
        _frozenWeight += Math.Min(value.Count * FrozenItemWeight, ChunkSize);
        SendIfFull();
    }

    public void Write(IEnumerable<Library> libraries)
    {
        foreach (Library library in libraries)
        {
            LibraryRecords.Write(library.Code, _cut.Job.Format.AsCommands, _bytes);
            SendIfFull();
        }
    }

    private void SendIfFull()
    {
        _keysInChunk++;
        if (_bytes.Length + _frozenWeight < ChunkSize)
            return;
        Send(isLast: false);
        _bytes = NextBuffer();
        _frozen = [];
        _frozenWeight = 0;
    }

    private void Send(bool isLast)
    {
        long weight = _bytes.Length + _frozenWeight;
        Interlocked.Add(ref _backlog, weight);
        _chunksSent++;
        _cut.Job.CountKeys(_keysInChunk, 0);
        _keysInChunk = 0;
        _cut.Writer.Tell(new SnapshotChunk(this, _bytes, _frozen, weight, isLast), ActorRefs.NoSender);
    }

    private ByteBuffer NextBuffer()
    {
        _encoder.StartChunk();
        return _cut.SpareBuffers.TryDequeue(out ByteBuffer? spare) ? spare : new ByteBuffer(ChunkSize + (ChunkSize / 8));
    }
}
