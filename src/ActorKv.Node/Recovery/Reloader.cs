using ActorKv.Commands;
using ActorKv.Keyspace;
using ActorKv.Node.Batches;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Journal;
using ActorKv.Node.Lifecycle;

namespace ActorKv.Node.Recovery;

/// <summary>Replaces the data in memory with what a file holds, while clients and snapshots wait. None of it is logged.</summary>
internal sealed class Reloader(StorageNode node, Func<CommandTable> commands)
{
    private const string Stopping = "the node is stopping";

    private readonly Lock _oneAtATime = new();
    private readonly Worker _worker = new("reload");

    /// <summary>Gives the cause of a failure that has left the data as it was, or null.</summary>
    public Task<string?> FromSnapshot() => Start(
        () => node.Save(preempts: true).Result,

        // Expired keys are loaded too: each must leave with a DEL in the log.
        loader => loader.LoadSnapshot(node.Environment.SnapshotPath, dropExpired: false));

    /// <inheritdoc cref="FromSnapshot"/>
    public Task<string?> FromLog() => Start(
        () => node.SyncLog().Result ? null : "the append-only log is off, is still being built, or can't be written",
        loader => loader.LoadLog(node.Environment.LogPath, [node.Environment.LogPath]));

    /// <summary>
    /// Takes on a primary's snapshot, which has been verified. <paramref name="loaded"/> runs before any client or snapshot
    /// sees the data. The old log takes none of the new history. False if the node has failed, or is stopping.
    /// </summary>
    public bool FromPrimary(string path, Action loaded)
    {
        string? cause = Run(Phase.Loading, () => null, loader =>
        {
            loader.LoadSnapshot(path, dropExpired: false);
            node.Sequencer.SendToJournal(new JournalActor.Supersede());
            loaded();
        });
        if (cause is null)
            node.PersistAfresh();
        return cause is null;
    }

    private static void Empty(CommandContext context)
    {
        foreach (Shard shard in context.Shards)
            Array.ForEach(shard.Databases, database => database.Flush());
        context.Shared.Scripts.Libraries.Clear();
    }

    private Task<string?> Start(Func<string?> persist, Action<FileLoader> load) =>
        _worker.Run(() => Run(Phase.Reloading, persist, load));

    private string? Run(Phase phase, Func<string?> persist, Action<FileLoader> load)
    {
        lock (_oneAtATime)
        {
            if (!node.Lifecycle.TryMove(Phase.Serving, phase))
                return Stopping;
            string? cause = persist() ?? Descriptors.WhyNoneIsLeft();
            try
            {
                if (cause is null)
                    Replace(load);
            }
            catch (Exception error)
            {
                // Clients and snapshots stay held, so nobody sees or saves the part that has loaded.
                node.Fail(error);
                return error.Message;
            }

            return node.Lifecycle.TryMove(phase, Phase.Serving) ? cause : Stopping;
        }
    }

    private void Replace(Action<FileLoader> load)
    {
        node.Sequencer.HoldCuts();
        long changes = node.Shards.Changes;
        bool? hasUnloggedWrites = node.Lifecycle.Phase == Phase.Reloading ? node.Environment.UnloggedWrites.ExistAt(changes) : true;
        var emptying = new InternalBatch(node.Shards.Count, Empty, isReplay: true);
        node.Sequencer.Submit(emptying.Batch);
        emptying.Done.Wait();

        (node.Status.KeysLoaded, node.Status.KeysExpiredAtLoad) = (0, 0);
        load(new FileLoader(node, commands(), CancellationToken.None));
        node.Status.ChangesAtLastSave += node.Shards.Changes - changes;
        node.Environment.UnloggedWrites.Note(node.Shards.Changes, hasUnloggedWrites);
        node.Sequencer.ReleaseCuts();
    }
}
