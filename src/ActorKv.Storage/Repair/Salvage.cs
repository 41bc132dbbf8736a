using ActorKv.Storage.Aof;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage.Repair;

/// <summary>
/// Finds the states that a directory's files can still give, and the newest of them. It starts from the newest log that has a
/// good part, and reads a snapshot only if the first bytes say that it may hold more.
/// </summary>
internal sealed class Salvage(RestoreSources sources, Func<ISourceSink> newSink, FileProgress? progress = null)
{
    private readonly Splicer _splicer = new(sources, newSink, progress);
    private readonly Dictionary<string, (DataSource Source, Reading Reading)> _read = [];

    /// <summary>Uses a snapshot only if it belongs to the log's own chain of frames.</summary>
    public bool NeedsSameLog { get; init; }

    /// <summary>A snapshot or a log that <see cref="Newest"/> passed over, though it can't be shown to hold less.</summary>
    public Candidate? Rival { get; private set; }

    /// <summary>Of the files that have been read.</summary>
    public IEnumerable<DataFileException> Problems =>
        _read.Values.Select(read => read.Reading.Problem).OfType<DataFileException>();

    /// <summary>Saves reading a source again.</summary>
    public void Remember(DataSource source, Reading reading) => _read[source.Path] = (source, reading);

    public bool HasRead(Candidate candidate) => _read.ContainsKey(candidate.Source.Path);

    public Reading ReadingOf(Candidate candidate)
    {
        if (!HasRead(candidate))
            Remember(candidate.Source, candidate.Source.Read(newSink(), progress));
        return _read[candidate.Source.Path].Reading;
    }

    /// <summary>
    /// A source's good part, and then the frames of <paramref name="logs"/> that followed. Null if it has none.
    /// </summary>
    public DataState? From(Candidate candidate, params IReadOnlyList<Candidate> logs)
    {
        Reading reading = ReadingOf(candidate);
        return DataState.Of(_read[candidate.Source.Path].Source, reading) is { } state ? _splicer.Extend(state, logs) : null;
    }

    /// <summary>
    /// The snapshots that take a log up again after its good part, with the frames that follow each. Newest first.
    /// </summary>
    public IEnumerable<DataState> AfterDamage(Candidate log, DataState? goodPart, Func<Candidate, bool> isWanted)
    {
        Candidate[] logs = [.. sources.Logs.SkipWhile(other => other != log).Take(2)];
        foreach (Candidate snapshot in sources.Snapshots.Where(isWanted))
        {
            if (snapshot.Relation is LogRelation.At at && !Holds(goodPart, at) && log.Source.Parts is [var file]
                && _splicer.MayHold(file, at.Position) && From(snapshot, logs) is { } state && state.EndIn(file) is not null)
            {
                yield return state;
            }
        }
    }

    public static bool Holds(DataState? state, LogRelation.At at) =>
        state?.Position is { } position && position.LogId == at.Position.LogId && position.Number >= at.Position.Number;

    /// <summary>Null if no file gives any state.</summary>
    public DataState? Newest()
    {
        // A log without a byte shows nothing of what the data was.
        int root = sources.Logs.FindIndex(log => From(log) is { } state && state.Source.Parts.Any(part => part.Length > 0));
        bool isWhole = root == 0 && sources.Logs[0].IsLive && ReadingOf(sources.Logs[0]).Verdict == Verdict.Sound;

        // A base whose start frame is lost can't be joined to anything, but an older log may lead past it.
        int oldest = root >= 0 && From(sources.Logs[root])!.Position is null
            ? Math.Max(root, sources.Logs.FindIndex(root + 1, log => !log.IsLive && From(log)?.Position is not null))
            : root;
        List<Candidate> logs = root < 0 ? sources.Logs : [.. sources.Logs.Take(oldest + 2)];
        DataState? fromLog = root < 0 ? null : FromLog(logs, root, isWhole);
        if (oldest > root && From(logs[oldest], logs) is { } longer && longer.Time > fromLog!.Time)
            fromLog = longer;
        DataState? best = fromLog;

        // Snapshots replace each other in order. So whatever a clock said, none is newer than a later one that is sound.
        List<Candidate> passed = [];
        foreach (Candidate snapshot in sources.Snapshots.Where(snapshot => !NeedsSameLog || IsOfLog(snapshot, fromLog, logs)))
        {
            if (fromLog is not null && !MayBeNewer(snapshot, fromLog, isWhole))
            {
                if (snapshot.Relation is not LogRelation.Off { HasChanges: false })
                    passed.Add(snapshot);
                continue;
            }

            if (passed.Exists(later => ReadingOf(later).Problem is null))
                break;
            if (From(snapshot, logs) is not { } state)
                continue;
            bool isJoined = state.Frames.Count > 0;
            if (best is null || (best == fromLog ? IsNewer(snapshot, state, best) : isJoined && state.Time > best.Time))
                best = state;

            // If the log went on without this one, as it does on another branch, an earlier one may still fit.
            bool WentOn(Candidate log) => log.LastFrame?.LogId == state.Position?.LogId && log.LastFrame?.Time > state.Time;
            if (isJoined || !logs.Exists(WentOn))
                break;
        }

        // A snapshot that has no place in the log may descend from an older snapshot instead.
        if (best is { IsFromSnapshot: true, Position: null } && fromLog is not null && MayLackWritesOf(best, fromLog))
            Rival ??= sources.Logs.Find(log => log.Source.Path == fromLog.Root);
        return best ?? (sources.Logs is [{ IsLive: true } live, ..] ? From(live) : null);
    }

    /// <summary>A log starts with frames that the log before it ends with, so that one may reach further.</summary>
    private DataState FromLog(List<Candidate> logs, int root, bool isWhole)
    {
        DataState own = From(logs[root])!;
        bool isOutrun = logs.ElementAtOrDefault(root + 1)?.LastFrame is { } last
            && last.LogId == own.Position?.LogId && last.Number > own.Position?.Number;
        return isWhole && !isOutrun ? own : From(logs[root], logs)!;
    }

    private bool MayLackWritesOf(DataState snapshot, DataState log) =>
        sources.Snapshots.Find(candidate => candidate.Source.Path == snapshot.Root) is { } saved
        && (saved.Relation is LogRelation.Off || IsByRedisBesideOwnLog(saved, log));

    /// <summary>Redis moves a log that it has loaded into its own directory, so it has not loaded this one.</summary>
    private static bool IsByRedisBesideOwnLog(Candidate snapshot, DataState log) =>
        log.Position is not null && !SnapshotHead.Of(snapshot.Source.Parts[0].File).IsTimeExact;

    private bool IsOfLog(Candidate snapshot, DataState? goodPart, List<Candidate> logs) =>
        snapshot.Relation is LogRelation.At { Position: var position } && (goodPart?.Position is { } known
            ? known.LogId == position.LogId
            : logs.Exists(log => _splicer.MayHold(log.Source.Parts[0], position)));

    private static bool IsSameLog(DataState state, DataState? other) =>
        state.Position is { } position && position.LogId == other?.Position?.LogId;

    /// <summary>
    /// Judges by the snapshot's first bytes. <paramref name="isWhole"/> says that the live log is sound to its end.
    /// </summary>
    private bool MayBeNewer(Candidate snapshot, DataState best, bool isWhole)
    {
        bool isLater = snapshot.BaseTime > best.Time;
        bool isInOlderLog = best.EndIn(sources.Logs[0].Source.Parts[0]) is null;
        return sources.FollowsLiveLog(snapshot) || snapshot.Relation switch
        {
            // One that holds the same frames still knows where the next begins, which damage may have hidden.
            LogRelation.At at when at.Position.LogId == best.Position?.LogId =>
                !Holds(best, at) || (!isWhole && (at.Position == best.Position || (isLater && isInOlderLog))),

            // It was taken beside a log that this one has replaced, unless this one has lost the frames that give its id.
            LogRelation.At => best.Position is null || (!isWhole && isLater),
            LogRelation.Off { HasChanges: false } => !isWhole && (isLater || best.Time is null),
            _ => isLater || ((best.Time is null || !isWhole) && !(snapshot.BaseTime < best.BaseTime)),
        };
    }

    private bool IsNewer(Candidate snapshot, DataState state, DataState best)
    {
        if (state.Frames.Count > 0)
        {
            return !(state.Time <= best.Time)
                || (best.Position is { } known && (!IsSameLog(state, best) || state.Position!.Value.Number > known.Number));
        }

        if (sources.FollowsLiveLog(snapshot))
            return true;
        if (IsSameLog(state, best) ? state.Position == best.Position : state.Time < best.BaseTime)
            return false;

        bool isLater = state.Time > best.Time;
        bool isNewer = !best.HasRemovedFlushes && snapshot.Relation switch
        {
            LogRelation.At when IsSameLog(state, best) => state.Time >= best.Time || sources.IsInFuture(best.Time),

            // Its time is that of the save, but its data may be from an old snapshot that the node had loaded.
            LogRelation.Off { HasChanges: false } => HasNewKey(),
            null when IsByRedisBesideOwnLog(snapshot, best) => HasNewKey(),
            _ => (isLater && !sources.IsInFuture(state.Time)) || HasNewKey(),
        };
        if (!isNewer && (isLater || best.Time is null))
            Rival ??= snapshot;
        return isNewer;

        bool HasNewKey() => state.Time >= best.BaseTime && KeySketch.HasKeyBeyond(state.Source, best.Source, progress);
    }
}
