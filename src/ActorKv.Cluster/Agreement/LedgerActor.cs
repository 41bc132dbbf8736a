using ActorKv.Cluster.Map;
using Akka.Actor;
using Akka.Persistence;
using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster.Agreement;

/// <summary>Votes on maps. It records each vote before it answers, and each map before the node acts on it.</summary>
internal sealed class LedgerActor : ReceivePersistentActor
{
    public const string Name = "ledger";

    private readonly ClusterNode _node;
    private NodeRecord _record = null!;

    public LedgerActor(ClusterNode node)
    {
        _node = node;
        Recover<NodeRecord>(record => _record = record);
        Recover<RecoveryCompleted>(_ => node.Take(_record));
        Command<Prepare>(OnPrepare);
        Command<Propose>(propose => OnPropose(propose.Map));
        Command<ClusterMap>(committed => Store(Acceptor.Learn(_record, committed), answer: () => { }));
    }

    public override string PersistenceId => Name;

    public override Recovery Recovery => new(SnapshotSelectionCriteria.None);

    protected override void OnPersistFailure(Exception cause, object @event, long sequenceNr) =>
        _node.Log.Say(LogLevel.Error,
            $"This node can't vote or take on a new role, as {RecordFile.Name} can't be written: "
            + $"{cause.GetBaseException().Message}");

    private void OnPrepare(Prepare prepare) => Store(
        OrOutvoted(Acceptor.Promise(_record, prepare.Term), prepare.Term),
        () => Sender.Tell(new Promise { Id = _record.Id, Term = prepare.Term, Accepted = _record.Accepted }));

    /// <summary>
    /// From the moment that it is recorded, the old primaries get no more grants. The vote waits for those that they have.
    /// </summary>
    private void OnPropose(ClusterMap map) => Store(OrOutvoted(Acceptor.Accept(_record, map), map.Term), () =>
    {
        if (_node.Grants.Allow(map))
            Sender.Tell(new Accepted { Id = _record.Id, Term = map.Term, Epoch = map.Epoch });
    });

    private NodeRecord? OrOutvoted(NodeRecord? record, long term)
    {
        if (term < _record.PromisedTerm)
            Sender.Tell(new Outvoted { Term = _record.PromisedTerm });
        return record;
    }

    private void Store(NodeRecord? record, Action answer)
    {
        if (_record.Equals(record))
        {
            answer();
        }
        else if (record is not null)
        {
            Persist(record, stored =>
            {
                _node.Take(_record = stored);
                answer();
            });
        }
    }
}
