using ActorKv.Cluster.Inspection;
using ActorKv.Node.Lifecycle;
using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster.Serving;

/// <summary>What a cluster node does as time passes. It runs beside the reconciler, which a long script can hold up.</summary>
internal sealed class Upkeep(ClusterNode node, ReplicaGate gate)
{
    private static readonly TimeSpan LongElection = TimeSpan.FromSeconds(5);

    private long _notElectingAt = node.Clock.GetTimestamp();

    public async Task Run()
    {
        try
        {
            using var timer = new PeriodicTimer(Tick.Interval, node.Clock);
            while (await timer.WaitForNextTickAsync())
            {
                node.Stalls.Tend();
                gate.Tend();
                NoteLapse();
                NoteLongElection();
            }
        }
        catch (Exception error)
        {
            node.Environment.Fail(error);
        }
    }

    /// <summary>A primary that is cut off never hears that it is deposed, and its clients would wait there for ever.</summary>
    private void NoteLapse()
    {
        bool hasLapsed = node.Router is { Current.IsPrimary: true, ExpectsLease: false };
        if (hasLapsed && !node.Router.HasGivenUpLease)
        {
            // Without a term it is stepping down, which may have to wait for a script.
            if (node.Reconciler.Term is not null)
                node.Environment.Log.LogWarning("This primary's lease has run out, so it serves no keys until it gets another.");
            if (!node.Settings.IsSharded)
                node.Host.CloseClients();
        }

        // Only now are held requests refused. Some workers, such as Celery's, outlive a closed connection but not an error.
        node.Router.HasGivenUpLease = hasLapsed;
    }

    private void NoteLongElection()
    {
        if (node.Map?.GroupOfNode(node.Id) is not { IsElecting: true } || node.Overview is null)
            _notElectingAt = node.Clock.GetTimestamp();
        if (node.Clock.GetElapsedTime(_notElectingAt) < LongElection)
            return;

        node.Log.Say(LogLevel.Warning, $"The election is held up: {ClusterStatus.Of(node).Problem}.");
        _notElectingAt = node.Clock.GetTimestamp();
    }
}
