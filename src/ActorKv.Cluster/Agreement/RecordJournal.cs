using System.Collections.Immutable;
using ActorKv.Cluster.Map;
using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Persistence;
using Akka.Persistence.Journal;

namespace ActorKv.Cluster.Agreement;

internal sealed class RecordSetup(RecordFile file) : Setup
{
    public RecordFile File => file;
}

/// <summary>
/// The Akka.Persistence journal of <see cref="LedgerActor"/>, on the node's own file seam. Each event is a whole record,
/// so only the latest is kept. Named in hocon/cluster.conf.
/// </summary>
internal sealed class RecordJournal : AsyncWriteJournal
{
    private readonly RecordFile _file = Context.System.Settings.Setup.Get<RecordSetup>().Value.File;

    public override Task ReplayMessagesAsync(
        IActorContext context, string persistenceId, long fromSequenceNr, long toSequenceNr, long max,
        Action<IPersistentRepresentation> recoveryCallback)
    {
        if (_file.Read() is var (number, record))
            recoveryCallback(new Persistent(record, number, persistenceId));
        return Task.CompletedTask;
    }

    public override Task<long> ReadHighestSequenceNrAsync(
        string persistenceId, long fromSequenceNr, CancellationToken cancellationToken) =>
        Task.FromResult(_file.Read()?.Number ?? 0);

    protected override Task<IImmutableList<Exception>?> WriteMessagesAsync(
        IEnumerable<AtomicWrite> messages, CancellationToken cancellationToken)
    {
        IPersistentRepresentation latest = ((IEnumerable<IPersistentRepresentation>)messages.Last().Payload).Last();
        _file.Write(latest.SequenceNr, (NodeRecord)latest.Payload);
        return Task.FromResult<IImmutableList<Exception>?>(null);
    }

    protected override Task DeleteMessagesToAsync(string persistenceId, long toSequenceNr, CancellationToken cancellationToken) =>
        throw new NotSupportedException("The only event is the latest.");
}
