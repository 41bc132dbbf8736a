using ActorKv.Commands.Scripting;
using ActorKv.Node;
using ActorKv.Node.Recovery;
using ActorKv.Replication.Roles;

namespace ActorKv.Replication;

/// <summary>
/// A replica's side of a full sync. The data is replaced only once the whole snapshot is here and has been verified, and once
/// it is in a side file, unless it is known to be a state that the primary has been through.
/// </summary>
internal sealed class FullSync(
    NodeEnvironment environment, RoleHandle role, ScriptHost scripts, Reloader reloader, BeforeSyncFiles sideFiles)
{
    /// <summary>Blocks the link's thread until the snapshot is loaded.</summary>
    /// <param name="askLineage">Asks the primary where its history came from; null if it doesn't say.</param>
    /// <exception cref="IOException">It has not been.</exception>
    public void Take(PrimaryConnection primary, Lineage lineage, long offset, Func<Lineage?> askLineage, CancellationToken stop)
    {
        using var download = new SnapshotDownload(environment, scripts.Services);
        download.Receive(primary);
        var position = new Position(lineage, offset, download.Verify(stop));
        if ((reloader.HasKeys || scripts.Libraries.Count > 0) && DoubtAboutData(position, askLineage) is { } doubt)
            sideFiles.Keep(doubt, stop);
        role.Report(new RoleActor.FullSyncBegun());
        if (!reloader.FromPrimary(download.Path, () => role.Report(new RoleActor.FullSyncLoaded(position))))
            throw new IOException("the primary's snapshot could not be loaded");
    }

    /// <summary>Null for a plain copy that has merely fallen behind.</summary>
    private string? DoubtAboutData(Position theirs, Func<Lineage?> askLineage)
    {
        if (role.Current is not { Feed: { ExactEnd: not null } feed, Lineage: var ours })
            return "A full sync is replacing data that is not known to be a copy of any primary's.";

        // Pings and messages after the last change may have been lost with no harm.
        bool IsPartOf(string id, long upTo) => feed.ChangesEnd <= upTo && ours.Includes(id, feed.ChangesEnd);
        bool isBehind = IsPartOf(theirs.Lineage.Id, theirs.Offset)
            || (askLineage() is { FormerId: { } formerId } told && told.Id == theirs.Lineage.Id
                && IsPartOf(formerId, told.SharedUpTo));
        return isBehind ? null : "The new primary may lack writes that this node holds.";
    }
}
