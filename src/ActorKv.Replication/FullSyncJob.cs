using ActorKv.Node;
using ActorKv.Node.Aof;
using ActorKv.Node.Snapshots;

namespace ActorKv.Replication;

/// <summary>A backup whose cut is also a place in the stream. It goes to a file, so that a slow replica never holds a shard up.</summary>
internal sealed class FullSyncJob : BackupJob
{
    private int _database;

    public FullSyncJob(NodeEnvironment environment, StreamFeed feed, Action onCut)
        : base(environment) => AtCut = new JournalActor.InTurn(() =>
        {
            _database = feed.Database;
            feed.NameDatabaseAgain();
            onCut();
        });

    public override JournalActor.InTurn AtCut { get; }

    public override async Task<SnapshotNotes> TakeNotes()
    {
        await AtCut.Answer.Task;
        return new SnapshotNotes(StreamDatabase: _database);
    }
}
