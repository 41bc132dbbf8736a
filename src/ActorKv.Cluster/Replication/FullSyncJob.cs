using ActorKv.Node;
using ActorKv.Node.Journal;
using ActorKv.Node.Snapshots;
using ActorKv.Storage;
using ActorKv.Storage.Files;

namespace ActorKv.Cluster.Replication;

/// <summary>A snapshot for one replica. It goes to a file with no name, so that a slow replica never holds a shard up.</summary>
internal sealed class FullSyncJob : SnapshotJob
{
    private readonly NodeEnvironment _environment;
    private readonly Replica _replica;
    private int _database;

    public FullSyncJob(NodeEnvironment environment, StreamFeed feed, Replica replica)
        : base(
            new SnapshotFormat(IsLogBase: false, AsCommands: false, environment.Settings.RdbCompression, Checksum: true),
            environment.Directory.TemporaryUpload)
    {
        (_environment, _replica) = (environment, replica);
        AtCut = new JournalActor.InTurn(() =>
        {
            _database = feed.Database;
            feed.NameDatabaseAgain();
            replica.OnCut();
        });
    }

    public override bool IsDurable => false;

    public override JournalActor.InTurn AtCut { get; }

    public override int? AwaitStreamDatabase()
    {
        _environment.Files.Delete(TemporaryPath);
        AtCut.Answer.Task.Wait();
        return _database;
    }

    public override void Finish(FileAppender output, long cutTime) => _replica.OnSnapshot(output.File);

    public override void Abandon() => _replica.Drop($"its snapshot failed: {Error}");
}
