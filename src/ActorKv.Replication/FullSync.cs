using ActorKv.Commands.Scripting;
using ActorKv.Node;
using ActorKv.Node.Recovery;
using ActorKv.Replication.Roles;

namespace ActorKv.Replication;

/// <summary>A replica's side of a full sync. The data is replaced only once the whole snapshot is here and has been verified.</summary>
internal sealed class FullSync(
    NodeEnvironment environment, RoleHandle role, ScriptHost scripts, Reloader reloader, IClusterRole? cluster)
{
    /// <summary>Blocks the link's thread until the snapshot is loaded.</summary>
    /// <exception cref="IOException">It has not been.</exception>
    public void Take(PrimaryConnection primary, Lineage lineage, long offset, CancellationToken stop)
    {
        using var download = new SnapshotDownload(environment, scripts.Services);
        download.Receive(primary);
        var position = new Position(lineage, offset, download.Verify(stop));
        cluster?.BeforeFullSync();
        role.Report(new RoleActor.FullSyncBegun());
        if (!reloader.FromPrimary(download.Path, () => role.Report(new RoleActor.FullSyncLoaded(position))))
            throw new IOException("the primary's snapshot could not be loaded");
    }
}
