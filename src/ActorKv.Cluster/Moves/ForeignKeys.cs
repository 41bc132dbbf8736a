using ActorKv.Cluster.Map;
using ActorKv.Commands;
using ActorKv.Keyspace;
using ActorKv.Node;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Ordering;
using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster.Moves;

/// <summary>Removes from a primary the keys of slots that are not its own: those that have moved away, or whose move here has failed.</summary>
internal sealed class ForeignKeys(StorageNode node, HashSet<int> keptSlots)
{
    public async Task Remove(Progress progress, CancellationToken stop)
    {
        for (var scan = new SlotScan(slot => !keptSlots.Contains(slot)); !scan.IsOver;)
        {
            // While the AOF fails, the DELs would only pile up in memory.
            while (node.Status.AofError is not null || node.Shards.Shared.Pause.IsOn)
                await Task.Delay(Tick.Interval, node.Environment.Clock, stop);
            stop.ThrowIfCancellationRequested();
            await node.Sequencer.RunOnAllShards(context => progress.Keys += scan.Next(context).Count(key => Delete(context, key)));
        }

        if (progress.Keys > 0)
            node.Environment.Log.LogInformation("Removed {Count} keys of slots that other nodes serve.", progress.Keys);
    }

    private static bool Delete(CommandContext context, byte[] key)
    {
        Cell cell = context.OpenUncounted(new Key(key), database: 0);
        if (!cell.Delete())
            return false;
        context.Log("DEL"u8, 1).With(key);
        return true;
    }
}
