using ActorKv.Cluster.Map;
using Akka.Actor;
using Akka.Pattern;

namespace ActorKv.Cluster.Agreement;

/// <summary>
/// Grants leases, and passes all else on to its child, the ledger. The ledger waits for the disk, and a slow disk must not
/// cost any node its lease.
/// </summary>
internal sealed class GrantActor : ReceiveActor
{
    public GrantActor(ClusterNode node)
    {
        // A ledger that can't write stops, and reads its record anew.
        var pause = TimeSpan.FromMilliseconds(500);
        IActorRef ledger = Context.ActorOf(BackoffSupervisor.Props(
            Backoff.OnStop(Props.Create<LedgerActor>(node), "record", pause, 4 * pause, randomFactor: 0, maxNrOfRetries: -1)));

        Receive<Renew>(renew =>
        {
            if (node.Grants.TryGrant(renew))
                Sender.Tell(new Grant { Id = node.Id, Renew = renew });
        });
        Receive<ClusterMap>(committed =>
        {
            node.Lease.Learn(committed);
            ledger.Forward(committed);
        });
        ReceiveAny(ledger.Forward);
    }
}
