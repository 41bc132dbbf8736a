using ActorKv.Commands;
using ActorKv.Keyspace;
using ActorKv.Node.Aof;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Ordering;
using ActorKv.Storage.Files;

namespace ActorKv.Node.Recovery;

/// <summary>Replaces the data in memory with what a file holds, while clients and snapshots wait. None of it is logged.</summary>
internal sealed class Reloader(StorageNode node, Func<CommandTable> commands)
{
    private const string Stopping = "the node is stopping";

    private readonly Lock _oneAtATime = new();
    private readonly Worker _worker = new("reload");

    private delegate void Load(FileLoader loader, IFile file, string path);

    /// <summary>Gives the cause of a failure that has left the data as it was, or null.</summary>
    public Task<string?> FromSnapshot() => _worker.Run(() => Run(
        Phase.Reloading, () => node.Save(preempts: true).Result, node.Environment.SnapshotPath, LoadSnapshot));

    /// <inheritdoc cref="FromSnapshot"/>
    public Task<string?> FromAof() => _worker.Run(() => Run(
        Phase.Reloading,
        () => node.SyncAof().Result ? null : "the AOF is off, is still being built, or can't be written",
        node.Environment.AofPath,
        (loader, file, path) => loader.LoadAof(file, path)));

    /// <summary>
    /// Takes on a primary's snapshot, which has been verified. <paramref name="loaded"/> runs before any client or snapshot
    /// sees the data. The old AOF takes none of the new history. False if it has not been loaded.
    /// </summary>
    public bool FromPrimary(string path, Action loaded)
    {
        string? cause = Run(Phase.Loading, () => null, path, (loader, file, _) =>
        {
            LoadSnapshot(loader, file, path);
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

    /// <summary>Expired keys are loaded too: each must leave with a DEL in the AOF.</summary>
    private static void LoadSnapshot(FileLoader loader, IFile file, string path) => loader.LoadSnapshot(file, path, dropExpired: false);

    private string? Run(Phase phase, Func<string?> persist, string path, Load load)
    {
        lock (_oneAtATime)
        {
            if (!node.Lifecycle.TryMove(Phase.Serving, phase))
                return Stopping;
            string? cause = persist();
            try
            {
                // The file is opened first, so that a failure to open it leaves the data as it is.
                using IFile? file = cause is null ? TryOpen(path, out cause) : null;
                if (file is not null)
                    Replace(file, path, load);
            }
            catch (Exception error)
            {
                // Clients and snapshots stay held, so nobody sees or saves the part that has loaded.
                node.Environment.Fail(error);
                return error.Message;
            }

            return node.Lifecycle.TryMove(phase, Phase.Serving) ? cause : Stopping;
        }
    }

    private IFile? TryOpen(string path, out string? cause)
    {
        try
        {
            cause = null;
            return node.Environment.Files.OpenRead(path);
        }
        catch (IOException error)
        {
            cause = error.Message;
            return null;
        }
    }

    private void Replace(IFile file, string path, Load load)
    {
        node.Sequencer.LockCuts();
        long changes = node.Shards.Changes;
        bool? hasUnloggedWrites = node.Lifecycle.Phase == Phase.Reloading ? node.Environment.UnloggedWrites.ExistAt(changes) : true;
        var emptying = new InternalBatch(node.Shards.Count, Empty, isReplay: true);
        node.Sequencer.Submit(emptying.Batch);
        emptying.Done.Wait();

        (node.Status.KeysLoaded, node.Status.KeysExpiredAtLoad) = (0, 0);
        var loader = new FileLoader(node, commands(), CancellationToken.None);
        loader.Expect(file.Length);
        load(loader, file, path);
        node.Status.ChangesAtLastSave += node.Shards.Changes - changes;
        node.Environment.UnloggedWrites.Note(node.Shards.Changes, hasUnloggedWrites);
        node.Sequencer.UnlockCuts();
    }
}
