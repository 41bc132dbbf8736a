using ActorKv.Commands;
using ActorKv.Keyspace;
using ActorKv.Node.Aof;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Ordering;
using ActorKv.Node.Shards;
using ActorKv.Node.Snapshots;
using ActorKv.Storage.Files;

namespace ActorKv.Node.Recovery;

/// <summary>
/// Replaces the data in memory with what a file holds, while clients and snapshots wait. None of it is propagated.
/// </summary>
internal sealed class Reloader(
    NodeEnvironment environment, NodeLifecycle lifecycle, ShardSet shards, Sequencer sequencer, Persistence persistence,
    Func<FileLoader> newLoader)
{
    private const string Stopping = "the node is stopping";

    private readonly Lock _oneAtATime = new();
    private readonly Worker _worker = new("reload");

    private delegate void Load(FileLoader loader, IFile file, string path);

    /// <summary>There are keys that a load would replace.</summary>
    public bool HasKeys => shards.Tally.Keys > 0;

    /// <summary>Gives the cause of a failure that has left the data as it was, or null.</summary>
    public Task<string?> FromSnapshot() => _worker.Run(() => Run(
        Phase.Reloading, () => persistence.Save(preempts: true).Result, environment.SnapshotPath, LoadSnapshot));

    /// <inheritdoc cref="FromSnapshot"/>
    public Task<string?> FromAof() => _worker.Run(() => Run(
        Phase.Reloading,
        () => persistence.SyncAof().Result ? null : "the AOF is off, is still being built, or can't be written",
        environment.AofPath,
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
            sequencer.SendToJournal(new JournalActor.Supersede());
            loaded();
        });
        if (cause is null)
            persistence.PersistAfresh().Wait();
        return cause is null;
    }

    private static void Empty(CommandContext context)
    {
        foreach (Shard shard in context.Shards)
            Array.ForEach(shard.Databases, database => database.Flush());
        context.Shared.Scripts.Libraries.Clear();
    }

    /// <summary>Expired keys are loaded too: each must leave with a DEL in the AOF.</summary>
    private static void LoadSnapshot(FileLoader loader, IFile file, string path) =>
        loader.LoadSnapshot(file, path, dropExpired: false);

    private string? Run(Phase phase, Func<string?> persist, string path, Load load)
    {
        lock (_oneAtATime)
        {
            if (!lifecycle.TryMove(Phase.Serving, phase))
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
                environment.Fail(error);
                return error.Message;
            }

            return lifecycle.TryMove(phase, Phase.Serving) ? cause : Stopping;
        }
    }

    private IFile? TryOpen(string path, out string? cause)
    {
        try
        {
            cause = null;
            return environment.Files.OpenRead(path);
        }
        catch (IOException error)
        {
            cause = error.Message;
            return null;
        }
    }

    private void Replace(IFile file, string path, Load load)
    {
        sequencer.LockCuts();
        long changes = shards.Changes;
        bool? hasWritesBeyondAof = lifecycle.Phase == Phase.Reloading ? environment.WritesBeyondAof.ExistAt(changes) : true;
        sequencer.RunOnAllShards(Empty, Origin.File).Wait();

        FileLoader loader = newLoader();
        loader.Expect(file.Length);
        load(loader, file, path);
        persistence.NoteLoaded(shards.Changes - changes).Wait();
        environment.WritesBeyondAof.Note(shards.Changes, hasWritesBeyondAof);
        sequencer.UnlockCuts();
    }
}
