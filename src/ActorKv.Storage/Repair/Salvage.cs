using ActorKv.Storage.Aof;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage.Repair;

/// <summary>
/// Finds the states that a directory's files can still give, and the newest of them. It starts from the newest AOF that has a
/// good part, and reads a snapshot only if the first bytes say that it may hold more.
/// </summary>
internal sealed class Salvage(RestoreSources sources, Func<ISourceSink> newSink, FileProgress? progress = null)
{
    private readonly Splicer _splicer = new(sources, newSink, progress);
    private readonly Dictionary<string, (DataSource Source, Reading Reading)> _read = [];

    /// <summary>Uses a snapshot only if it belongs to the AOF's own chain of frames.</summary>
    public bool NeedsSameAof { get; init; }

    /// <summary>A snapshot or an AOF that <see cref="Newest"/> passed over, though it can't be shown to hold less.</summary>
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
    /// A source's good part, and then the frames of <paramref name="aofs"/> that followed. Null if it has none.
    /// </summary>
    public DataState? From(Candidate candidate, params IReadOnlyList<Candidate> aofs)
    {
        Reading reading = ReadingOf(candidate);
        return DataState.Of(_read[candidate.Source.Path].Source, reading) is { } state ? _splicer.Extend(state, aofs) : null;
    }

    /// <summary>
    /// The snapshots that take an AOF up again after its good part, with the frames that follow each. Newest first.
    /// </summary>
    public IEnumerable<DataState> AfterDamage(Candidate aof, DataState? goodPart, Func<Candidate, bool> isWanted)
    {
        Candidate[] aofs = [.. sources.Aofs.SkipWhile(other => other != aof).Take(2)];
        foreach (Candidate snapshot in sources.Snapshots.Where(isWanted))
        {
            if (snapshot.Relation is AofRelation.At at && !Covers(goodPart, at) && aof.Source.Parts is [var file]
                && _splicer.MayContain(file, at.Position) && From(snapshot, aofs) is { } state && state.EndIn(file) is not null)
            {
                yield return state;
            }
        }
    }

    public static bool Covers(DataState? state, AofRelation.At at) =>
        state?.Position is { } position && position.AofId == at.Position.AofId && position.Number >= at.Position.Number;

    /// <summary>Null if no file gives any state.</summary>
    public DataState? Newest()
    {
        // An AOF without a byte shows nothing of what the data was.
        int root = sources.Aofs.FindIndex(aof => From(aof) is { } state && state.Source.Parts.Any(part => part.Length > 0));
        bool isWhole = root == 0 && sources.Aofs[0].IsLive && ReadingOf(sources.Aofs[0]).Verdict == Verdict.Sound;

        // A base whose start frame is lost can't be joined to anything, but an older AOF may lead past it.
        int oldest = root >= 0 && From(sources.Aofs[root])!.Position is null
            ? Math.Max(root, sources.Aofs.FindIndex(root + 1, aof => !aof.IsLive && From(aof)?.Position is not null))
            : root;
        List<Candidate> aofs = root < 0 ? sources.Aofs : [.. sources.Aofs.Take(oldest + 2)];
        DataState? fromAof = root < 0 ? null : FromAof(aofs, root, isWhole);
        if (oldest > root && From(aofs[oldest], aofs) is { } longer && longer.Time > fromAof!.Time)
            fromAof = longer;
        DataState? best = fromAof;

        // Snapshots replace each other in order. So whatever a clock said, none is newer than a later one that is sound.
        List<Candidate> passed = [];
        foreach (Candidate snapshot in sources.Snapshots.Where(snapshot => !NeedsSameAof || IsOfAof(snapshot, fromAof, aofs)))
        {
            if (fromAof is not null && !MayBeNewer(snapshot, fromAof, isWhole))
            {
                if (snapshot.Relation is not AofRelation.Off { HasChanges: false })
                    passed.Add(snapshot);
                continue;
            }

            if (passed.Exists(later => ReadingOf(later).Problem is null))
                break;
            if (From(snapshot, aofs) is not { } state)
                continue;
            bool isJoined = state.Frames.Count > 0;
            if (best is null || (best == fromAof ? IsNewer(snapshot, state, best) : isJoined && state.Time > best.Time))
                best = state;

            // If the AOF went on without this one, as it does on another branch, an earlier one may still fit.
            bool WentOn(Candidate aof) => aof.LastFrame?.AofId == state.Position?.AofId && aof.LastFrame?.Time > state.Time;
            if (isJoined || !aofs.Exists(WentOn))
                break;
        }

        // A snapshot that has no place in the AOF may descend from an older snapshot instead.
        if (best is { IsFromSnapshot: true, Position: null } && fromAof is not null && MayLackWritesOf(best, fromAof))
            Rival ??= sources.Aofs.Find(aof => aof.Source.Path == fromAof.Root);
        return best ?? (sources.Aofs is [{ IsLive: true } live, ..] ? From(live) : null);
    }

    /// <summary>An AOF starts with frames that the AOF before it ends with, so that one may reach further.</summary>
    private DataState FromAof(List<Candidate> aofs, int root, bool isWhole)
    {
        DataState own = From(aofs[root])!;
        bool isOutrun = aofs.ElementAtOrDefault(root + 1)?.LastFrame is { } last
            && last.AofId == own.Position?.AofId && last.Number > own.Position?.Number;
        return isWhole && !isOutrun ? own : From(aofs[root], aofs)!;
    }

    private bool MayLackWritesOf(DataState snapshot, DataState aof) =>
        sources.Snapshots.Find(candidate => candidate.Source.Path == snapshot.Root) is { } saved
        && (saved.Relation is AofRelation.Off || IsByRedisBesideOwnAof(saved, aof));

    /// <summary>Redis moves an AOF that it has loaded into its own directory, so it has not loaded this one.</summary>
    private static bool IsByRedisBesideOwnAof(Candidate snapshot, DataState aof) =>
        aof.Position is not null && !SnapshotHead.Of(snapshot.Source.Parts[0].File).IsTimeExact;

    private bool IsOfAof(Candidate snapshot, DataState? goodPart, List<Candidate> aofs) =>
        snapshot.Relation is AofRelation.At { Position: var position } && (goodPart?.Position is { } known
            ? known.AofId == position.AofId
            : aofs.Exists(aof => _splicer.MayContain(aof.Source.Parts[0], position)));

    private static bool IsSameAof(DataState state, DataState? other) =>
        state.Position is { } position && position.AofId == other?.Position?.AofId;

    /// <summary>
    /// Judges by the snapshot's first bytes. <paramref name="isWhole"/> says that the live AOF is sound to its end.
    /// </summary>
    private bool MayBeNewer(Candidate snapshot, DataState best, bool isWhole)
    {
        bool isLater = snapshot.BaseTime > best.Time;
        bool isInOlderAof = best.EndIn(sources.Aofs[0].Source.Parts[0]) is null;
        return sources.FollowsLiveAof(snapshot) || snapshot.Relation switch
        {
            // One that holds the same frames still knows where the next begins, which damage may have hidden.
            AofRelation.At at when at.Position.AofId == best.Position?.AofId =>
                !Covers(best, at) || (!isWhole && (at.Position == best.Position || (isLater && isInOlderAof))),

            // It was taken beside an AOF that this one has replaced, unless this one has lost the frames that give its id.
            AofRelation.At => best.Position is null || (!isWhole && isLater),
            AofRelation.Off { HasChanges: false } => !isWhole && (isLater || best.Time is null),
            _ => isLater || ((best.Time is null || !isWhole) && !(snapshot.BaseTime < best.BaseTime)),
        };
    }

    private bool IsNewer(Candidate snapshot, DataState state, DataState best)
    {
        if (state.Frames.Count > 0)
        {
            return !(state.Time <= best.Time)
                || (best.Position is { } known && (!IsSameAof(state, best) || state.Position!.Value.Number > known.Number));
        }

        if (sources.FollowsLiveAof(snapshot))
            return true;
        if (IsSameAof(state, best) ? state.Position == best.Position : state.Time < best.BaseTime)
            return false;

        bool isLater = state.Time > best.Time;
        bool isNewer = !best.HasRemovedFlushes && snapshot.Relation switch
        {
            AofRelation.At when IsSameAof(state, best) => state.Time >= best.Time || sources.IsInFuture(best.Time),

            // Its time is that of the save, but its data may be from an old snapshot that the node had loaded.
            AofRelation.Off { HasChanges: false } => HasNewKey(),
            null when IsByRedisBesideOwnAof(snapshot, best) => HasNewKey(),
            _ => (isLater && !sources.IsInFuture(state.Time)) || HasNewKey(),
        };
        if (!isNewer && (isLater || best.Time is null))
            Rival ??= snapshot;
        return isNewer;

        bool HasNewKey() => state.Time >= best.BaseTime && KeySketch.HasKeyBeyond(state.Source, best.Source, progress);
    }
}
