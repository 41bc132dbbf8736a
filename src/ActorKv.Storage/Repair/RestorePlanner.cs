using ActorKv.Storage.Aof;

namespace ActorKv.Storage.Repair;

/// <summary>No source holds the target. The ranges are in order, and gaps lie between them.</summary>
internal sealed class UnreachableException(string message, IReadOnlyList<TimeRange> ranges) : RefusalException(message)
{
    public IReadOnlyList<TimeRange> Ranges => ranges;
}

/// <summary>
/// Reads sources, newest first, until one holds the target. For a point that none holds, it takes the newest state before.
/// </summary>
internal sealed class RestorePlanner(
    RestoreSources sources, RestoreTarget target, ISourceSink rules, FileProgress? progress = null)
{
    private readonly Surveyor _surveyor = new(sources, target, rules, progress);

    /// <summary>What the user should know, whether or not there is a plan.</summary>
    public List<string> Notes => _surveyor.Notes;

    private Salvage Salvage => _surveyor.Salvage;

    public RestorePlan Plan()
    {
        if (sources.Aofs.Count + sources.Snapshots.Count == 0)
            throw new IOException(
                $"The directory holds no AOF, snapshot or history by the given names. {string.Join(' ', Notes)}".TrimEnd());
        if (sources.Aofs is [{ IsLive: true } first, { IsLive: true } second, ..])
            Notes.Add($"There are two AOFs. {first.Source.Path} is tried before {second.Source.Path}.");

        return target switch
        {
            { BeforeLast: { } name } => BeforeLast(name) ?? throw Unreachable("No AOF holds that command outside its base."),
            { Time: null } => Newest(),

            // Every write was made by now, whatever its stamp says.
            { Time: { } time } when time >= sources.OpenedAt && !sources.IsInFuture(time) => Newest(),
            { Time: { } time } => AtTime(time) ?? throw Unreachable(
                sources.IsInFuture(time) ? "That time is in the future." : "No AOF or snapshot goes back to that time."),
        };
    }

    private UnreachableException Unreachable(string message) => new(message, _surveyor.Reachable());

    private RestorePlan Newest()
    {
        // Nothing older stands in for a file that may well be sound.
        if (sources.Failures.Count > 0)
            throw new IOException($"A file can't be opened. {string.Join(' ', Notes)}");
        Candidate? aof = sources.Aofs.FirstOrDefault(candidate => candidate.IsLive);
        Survey? live = aof is null ? null : _surveyor.Read(aof);
        DataState? state = Salvage.Newest();
        if (Salvage.Problems.FirstOrDefault(problem => state is null || problem.Problem == FileProblem.Unsupported) is { } fatal)
            throw fatal;
        if (state is null)
            throw Unreachable("No AOF or snapshot holds any data.");

        _surveyor.NoteProblems();
        bool isLiveAof = state.Root == live?.State.Root && state.LaterAofs is [];
        if (Salvage.Rival is { } rival)
        {
            string more = rival.IsSnapshot ? "later writes" : "writes that the snapshot lacks";
            Notes.Add($"{rival.Source.Path} was not used, but may hold {more}. To use it, add --from {rival.Source.Path}");
        }
        else if (!isLiveAof && live is not null)
        {
            Notes.Add($"Other files hold more than the live AOF does. To use only that, add --from {live.State.Root}");
        }

        if (aof is not null && Salvage.ReadingOf(aof).Verdict == Verdict.Damaged
            && Loss.Beyond(state, aof.Source, progress) is { Commands: > 0, FirstTime: not null } loss)
        {
            Notes.Add($"Lost: {Wording.Count(loss.Commands, "command")} that can still be made out, "
                + $"written {Wording.Range(loss.FirstTime, loss.LastTime)}.");
        }

        bool isComplete =
            aof is not null && (isLiveAof ? live!.IsOpenEnded : state.EndIn(aof.Source.Parts[^1]) == aof.Source.Parts[^1].Length);
        RestorePlan plan = PlanFor(isLiveAof ? live! : _surveyor.Of(state), null);
        return target.Time is null || isComplete ? plan : plan with { EarlierInstant = state.Time };
    }

    private RestorePlan? AtTime(long time)
    {
        Survey? best = null;
        foreach (Candidate aof in sources.Aofs)
        {
            // Unless the clock was wrong, an older AOF has no stamp that is nearer.
            if (best?.Timeline.Nearest is { } nearest
                && (aof.IsLive || !(aof.BaseTime > nearest && aof.BaseTime <= time) && aof.LastFrame?.Time <= nearest))
            {
                continue;
            }

            Survey? goodPart = _surveyor.GoodPart(aof);
            Survey? later = goodPart is { IsCutByTime: true, Timeline.Steps.Count: 0 } ? null : _surveyor
                .AfterDamage(aof, goodPart, snapshot =>
                    goodPart?.Timeline.Nearest is null || snapshot.BaseTime <= time || sources.IsInFuture(snapshot.BaseTime))
                .FirstOrDefault(survey => survey.Timeline.Nearest is not null);
            best = Nearer(Nearer(best, later), goodPart);
        }

        if (best is not null && SavedAfterWrongStamp(best, time) is { } proof)
            return PlanFor(proof, null) with { EarlierInstant = proof.State.Time };
        if (best is not null && (best.IsCutByTime || time <= best.CoveredUntil))
            return PlanFor(best, best.Timeline.Cut);

        bool isAofEnd = best is { IsOpenEnded: true, Timeline.Cut: null };
        if (SnapshotAfter(best, time, isAofEnd) is { } snapshot)
        {
            best = snapshot;
            isAofEnd = false;
        }

        if (best is null || (sources.IsInFuture(time) && time != best.CoveredUntil))
            return null;
        bool isExact = isAofEnd || time == best.CoveredUntil;
        return PlanFor(best, best.Timeline.Cut) with { EarlierInstant = isExact ? null : best.CoveredUntil };
    }

    /// <summary>An older AOF that is kept whole runs on into the newer one, unless that starts too late.</summary>
    private Survey? Nearer(Survey? newer, Survey? older) =>
        older?.Timeline.Nearest is null ? newer
        : newer is null ? older
        : older.Timeline.Nearest <= newer.Timeline.Nearest ? newer
        : older.Timeline.Cut is not null || newer.Timeline.FirstTime > target.Time ? older
        : newer;

    /// <summary>A snapshot from before the time that holds the write at the cut, and so shows that its stamp is wrong.</summary>
    private Survey? SavedAfterWrongStamp(Survey aof, long time) =>
        aof.Timeline.Cut is { Place: var next, File.File: not JoinedFile }
        && (sources.IsInFuture(next.Time) || aof.Timeline.Steps.Count > 0)
            ? sources.Snapshots
                .Where(snapshot => snapshot.BaseTime > aof.Timeline.Nearest && snapshot.BaseTime <= time
                    && (sources.FollowsLiveAof(snapshot)
                        || (snapshot.Relation is AofRelation.At at && Salvage.Covers(aof.State, at) && at.Offset > next.Offset)))
                .Select(_surveyor.Read)
                .FirstOrDefault(survey => survey is not null)
            : null;

    /// <summary>The latest sound snapshot up to a time that holds more than an AOF does.</summary>
    /// <param name="isAofEnd">The AOF is the live one, and would serve as it is.</param>
    private Survey? SnapshotAfter(Survey? aof, long time, bool isAofEnd)
    {
        if (sources.Snapshots is [var newest, ..] && sources.IsInFuture(newest.BaseTime) && newest.BaseTime > time)
        {
            Notes.Add($"{newest.Source.Path} is stamped {Wording.Time(newest.BaseTime)}, so the clock was wrong. "
                + $"To use it, give --from {newest.Source.Path} and no time.");
        }

        foreach (Candidate snapshot in sources.Snapshots.OrderByDescending(snapshot => snapshot.BaseTime))
        {
            if (snapshot.BaseTime is not { } savedAt || savedAt > time || savedAt <= aof?.CoveredUntil
                || (snapshot.Relation is AofRelation.At at && aof?.Timeline.Cut is null && Salvage.Covers(aof?.State, at)))
            {
                continue;
            }

            bool isKnownNewer = snapshot.Relation switch
            {
                AofRelation.At later => later.Position.AofId == aof?.State.Position?.AofId,
                AofRelation.Off off => off.HasChanges,
                _ => aof?.IsTorn == true,
            };
            if (isAofEnd && !isKnownNewer && savedAt < time)
            {
                Notes.Add($"{snapshot.Source.Path} is later than the AOF's last write. If appendonly had been switched off, "
                    + $"restore that snapshot instead, with --to-time {savedAt / 1000}.{savedAt % 1000:D3}");
                return null;
            }

            if (_surveyor.Read(snapshot) is { } survey)
                return survey;
        }

        return null;
    }

    private RestorePlan? BeforeLast(byte[] name)
    {
        // A use that lies after damage. Going back to an earlier one would lose the writes in between.
        (Loss Loss, int AofIndex)? hidden = null;
        foreach ((int index, Candidate aof) in sources.Aofs.Index())
        {
            Survey? survey = _surveyor.GoodPart(aof, newestAof: hidden?.AofIndex ?? index);
            if (hidden is null && Salvage.ReadingOf(aof).Verdict == Verdict.Damaged
                && Loss.Beyond(survey?.State, aof.Source, progress, name) is { Last: not null } found)
            {
                hidden = (found, index);
            }

            if (hidden is not ({ Last: var (file, offset) } loss, _))
            {
                if (survey?.Timeline.Cut is { } cut)
                    return PlanFor(survey, cut);
                continue;
            }

            bool StartsBefore(DataState state) => !(state.Frames.FirstOrDefault(slice => slice.File == file)?.From > offset);
            survey = _surveyor.AfterDamage(aof, survey, _ => true, StartsBefore).FirstOrDefault() ?? survey;
            if (survey?.State.EndIn(file) > offset && survey.Timeline.Cut is { } reached)
                return PlanFor(survey, reached);
            if (survey is not null)
                return Before(loss, survey);
        }

        return hidden is { Loss: var lost } ? Before(lost, null) : null;
    }

    /// <summary>The newest state before a command that damage has cut off from all that came before it.</summary>
    private RestorePlan? Before(Loss use, Survey? aof)
    {
        // A snapshot of Redis's has whole seconds, so one from the same second may be from after the command.
        Survey? survey = (use.LastTime is { } time ? SnapshotAfter(aof, time - 1000, isAofEnd: false) : null) ?? aof;
        Notes.Add($"The command's last use is at offset {use.Last!.Value.Offset} of {use.Last.Value.File.Path}, "
            + "but not all the writes before it can be read.");
        return survey is null ? null : PlanFor(survey, null) with { EarlierInstant = survey.State.Time };
    }

    private RestorePlan PlanFor(Survey survey, CutPoint? cut)
    {
        Timeline timeline = survey.Timeline;
        timeline.CheckReplayable(survey.State.Source, cut);
        if (target.Time is not null && cut is not null)
        {
            if (timeline.PassedOver is { } passed)
                Notes.Add($"A later write is stamped {Wording.Time(passed)}, and is left out. To keep it, give that time.");
            if (sources.IsInFuture(cut.Value.Place.Time) && !sources.IsInFuture(target.Time))
                Notes.Add(
                    "The first write left out is stamped in the future, by a wrong clock. To keep every write, give no time.");
        }

        (long writes, long? lastWrite) =
            cut is { } at ? (at.Writes, at.LastWriteTime) : (timeline.Writes, timeline.LastWriteTime);
        return new RestorePlan(survey.State, cut, writes, writes > 0 ? lastWrite : survey.State.BaseTime)
        {
            Omissions = timeline.OmissionsByFile,
        };
    }
}
