using ActorKv.Node;
using ActorKv.Node.Aof;
using ActorKv.Node.Files;
using ActorKv.Node.Ordering;
using ActorKv.Node.Snapshots;
using ActorKv.Storage.Aof;
using Microsoft.Extensions.Logging;

namespace ActorKv.Replication;

/// <summary>
/// Finds the position of the data that start-up loads. There are two witnesses: the AOF's own notes, which outlast a crash, and
/// the <see cref="PositionFile"/>, which also shows that a file has been changed or replaced since the node left it.
/// </summary>
internal sealed class StoredPosition(NodeEnvironment environment, Sequencer sequencer, Persistence persistence, bool isInCluster)
{
    private readonly PositionFile _file = environment.PositionFile;
    private StreamPlace? _recorded;
    private Finding _finding;

    private enum Finding
    {
        /// <summary>There is no position file, or it is of a snapshot, which never changes in place.</summary>
        MayStay,

        /// <summary>It is of the AOF, which is about to change.</summary>
        IsOfAof,

        /// <summary>It is damaged, or of neither data file.</summary>
        Contradicts,
    }

    /// <summary>Comes before any file is changed. True if the file that will be loaded is known to have a position.</summary>
    public bool Read()
    {
        if (!_file.Exists)
            return false;

        bool loadsAof = environment.Settings.AppendOnly
            && (environment.Files.FileExists(environment.AofPath) || environment.RedisAofFiles().Any());
        string path = loadsAof ? environment.AofPath : environment.SnapshotPath;
        _recorded = _file.ReadFor(path);
        _finding = _recorded is not null ? loadsAof ? Finding.IsOfAof : Finding.MayStay
            : Describes(loadsAof ? environment.SnapshotPath : environment.AofPath) ? Finding.MayStay
            : Finding.Contradicts;
        if (_finding == Finding.Contradicts && environment.Files.FileExists(path))
            environment.Log.LogWarning("{Path} is damaged or is not of {Data}, so a full sync will be needed.", _file.Path, path);
        return Usable(_recorded) is not null;
    }

    /// <summary>Comes after the load, and before the first write. Null unless the data is exactly that of the position.</summary>
    public Position? Settle(StreamPlace? noted)
    {
        // The AOF must stop claiming a place before the evidence against that goes.
        if (_finding == Finding.Contradicts && noted is not null)
        {
            sequencer.SendToJournal(new JournalActor.Track(null, ""));
            persistence.SealAof().Wait();
        }

        if (_finding != Finding.MayStay)
            _file.Remove();
        return _finding == Finding.Contradicts ? null : Usable(_recorded ?? noted);
    }

    /// <summary>The file that the next start will load holds every write.</summary>
    public void Record(Lineage lineage, StreamFeed feed)
    {
        // A save has recorded its own.
        if (environment.Settings.AppendOnly && feed.ExactEnd is var (offset, database))
            _file.Write(new StreamPlace(Position.NameOf(lineage, isInCluster), offset, database), environment.AofPath);
    }

    /// <summary>The file that is not loaded may be one that can't be read.</summary>
    private bool Describes(string otherPath)
    {
        try
        {
            return _file.ReadFor(otherPath) is not null;
        }
        catch (IOException)
        {
            return false;
        }
    }

    private Position? Usable(StreamPlace? place) =>
        place?.Database < environment.Settings.Databases ? Position.From(place.Value, isInCluster) : null;
}
