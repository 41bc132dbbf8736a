using ActorKv.Cluster.Map;
using ActorKv.Commands;
using ActorKv.Commands.Connection;
using ActorKv.Commands.Routing;
using ActorKv.Keyspace;
using ActorKv.Node;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Ordering;
using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster.Moves;

/// <summary>
/// Removes from a primary the keys of slots that are not its own: those that have moved away, or whose move here has failed.
/// </summary>
internal sealed class ForeignKeys(
    NodeEnvironment environment, Sequencer sequencer, WriteGate writes, ClientPause pause, HashSet<int> keptSlots)
{
    public async Task Remove(Progress progress, CancellationToken stop)
    {
        if (keptSlots.Count == HashSlot.Count)
            return;

        for (var scan = new SlotScan(slot => !keptSlots.Contains(slot)); !scan.IsOver;)
        {
            while (!writes.AllowsOwnDeletes || pause.IsOn)
                await Task.Delay(Tick.Interval, environment.Clock, stop);
            stop.ThrowIfCancellationRequested();
            await sequencer.RunOnAllShards(context => progress.Keys += scan.Next(context).Count(key => Delete(context, key)));
        }

        if (progress.Keys > 0)
            environment.Log.LogInformation("Removed {Count} keys of slots that other nodes serve.", progress.Keys);
    }

    private static bool Delete(CommandContext context, byte[] key)
    {
        Cell cell = context.OpenUncounted(new Key(key), database: 0);
        if (!cell.Delete())
            return false;
        context.Propagate("DEL"u8, 1).With(key);
        return true;
    }
}
