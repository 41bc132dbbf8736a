using ActorKv.Commands;
using ActorKv.Commands.Messaging;
using ActorKv.Node.Ordering;
using ActorKv.Resp;
using ActorKv.Storage.Aof;

namespace ActorKv.Replication;

/// <summary>
/// Fills a backlog: on a primary with each batch's effects, on a replica with the primary's own bytes, so that offsets
/// mean the same on every node. Only the journal calls it.
/// </summary>
internal sealed class StreamFeed(Backlog backlog, int database, IClusterRole? cluster = null) : IStreamFeed, ICommandSink
{
    private const int KeptBytes = 1 << 20;

    private readonly BatchEffects _effects = new();
    private readonly ByteBuffer _commands = new();
    private bool _isDatabaseNamed;

    public Backlog Backlog => backlog;

    /// <summary>The database that is selected at the stream's end.</summary>
    public int Database { get; private set; } = database;

    /// <summary>A command from the primary has failed, so no offset describes the data.</summary>
    public bool HasDiverged { get; private set; }

    /// <summary>The data has had a writable replica's own writes. It can follow the stream, but is no copy of it.</summary>
    public bool HasOutsideWrites { get; private set; }

    /// <summary>The stream holds no change to the data after this offset.</summary>
    public long ChangesEnd { get; private set; } = backlog.End;

    public (long Offset, int Database)? ExactEnd => HasDiverged || HasOutsideWrites ? null : (backlog.End, Database);

    public void NoteOutsideWrite() => HasOutsideWrites = true;

    /// <summary>A replica that starts here may not know which database is selected.</summary>
    public void NameDatabaseAgain() => _isDatabaseNamed = false;

    public void Take(Batch batch)
    {
        if (batch.Owner is StreamApplier applier)
        {
            HasDiverged |= applier.Failure is not null;
            if (HasDiverged)
                return;
            Database = applier.Database;
            _isDatabaseNamed = false;
            batch.EditDurability().StreamEnd = backlog.AppendWrites(applier.Bytes);
            ChangesEnd = batch.HasEffects ? backlog.End : ChangesEnd;
            return;
        }

        long before = backlog.WritesEnd;
        bool hasEffects = batch.HasEffects;
        if (hasEffects)
            _effects.Write(batch, this);
        if (batch.Outcome.HasDeliveries)
            AppendMessages(batch);
        PassOn();
        ChangesEnd = hasEffects ? backlog.End : ChangesEnd;
        ref Durability durability = ref batch.EditDurability();
        durability.SeenEnd = backlog.WritesEnd;
        durability.StreamEnd = durability.SeenEnd == before ? 0 : durability.SeenEnd;
    }

    public void Publish(long offset) => backlog.Publish(offset);

    public bool DefersReply(Batch batch) => cluster is not null && cluster.DefersReply(batch);

    public void Append(int database, ReadOnlySpan<byte> command)
    {
        if (database != Database || !_isDatabaseNamed)
        {
            Database = database;
            _isDatabaseNamed = true;
            _commands.Append("*2\r\n$6\r\nSELECT\r\n"u8);
            _commands.WriteBulk(database);
        }

        AppendAnywhere(command);
    }

    /// <summary>A batch may have more effects than one array holds. Replicas get none of them before it is published.</summary>
    public void AppendAnywhere(ReadOnlySpan<byte> command)
    {
        if (command.Length > KeptBytes - _commands.Length)
            PassOn();
        _commands.Append(command);
    }

    public void AppendFlush(int database, ReadOnlySpan<byte> command) => Append(database, command);

    private void PassOn()
    {
        if (_commands.Length > 0)
            backlog.AppendWrites(_commands.Span);
        _commands.Clear(KeptBytes);
    }

    private void AppendMessages(Batch batch)
    {
        foreach (ref readonly Step step in batch.Steps)
        {
            foreach (IDelivery delivery in batch.PartAt(step.Part).DeliveriesOf(step.Outcome))
            {
                if (delivery is RelayedMessage message)
                    AppendAnywhere(message.Command);
            }
        }
    }
}
