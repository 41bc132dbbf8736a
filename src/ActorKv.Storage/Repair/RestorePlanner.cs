namespace ActorKv.Storage.Repair;

/// <summary>No source holds the target. The ranges are in order, and gaps lie between them.</summary>
internal sealed class UnreachableException(string message, IReadOnlyList<TimeRange> ranges) : RefusalException(message)
{
    public IReadOnlyList<TimeRange> Ranges => ranges;
}

/// <summary>Reads sources, newest first, until one holds the target. For a time that none holds, it takes the newest state before.</summary>
internal sealed class RestorePlanner(RestoreSources sources, RestoreTarget target, ISourceSink rules, FileProgress? progress = null)
{
    /// <summary>How far the clock that gave the time may run ahead of this one.</summary>
    private const long ClockSkew = 10_000;

    private readonly List<TimeRange> _ranges = [];
    private readonly HashSet<uint> _laterLogs = [];
    private (long Instant, Surveyed Survey, CutPoint? Cut)? _newestBefore;

    /// <summary>What the user should know, whether or not there is a plan.</summary>
    public List<string> Notes { get; } = [.. sources.Failures];

    private bool IsInFuture => target.Time > sources.OpenedAt + ClockSkew;

    public RestorePlan Plan()
    {
        if (sources.Logs.Count + sources.Snapshots.Count == 0)
            throw new IOException($"The directory holds no log, snapshot or history by the given names. {string.Join(' ', Notes)}".TrimEnd());
        if (sources.Logs is [{ SupersededAt: null } first, { SupersededAt: null } second, ..])
            Notes.Add($"There are two logs. {first.Source.Path} is tried before {second.Source.Path}.");
        if (target is { Time: null, BeforeLast: null })
            return Latest();

        foreach (Candidate log in sources.Logs)
        {
            if (Survey(log) is not { } survey || FromLog(log, survey) is not { } plan)
                continue;
            if (plan.Cut is null && log.SupersededAt is null && FromSnapshots(plan.LastWriteTime) is { } exact)
                return exact;
            survey.Timeline.CheckReplayable(survey.Source, plan.Cut);
            return plan;
        }

        return FromSnapshots(null) ?? FromEarlier() ?? throw new UnreachableException(
            target.Time is null ? "No log holds that command outside its base."
            : IsInFuture ? "That time is in the future."
            : "No log or snapshot goes back to that time.",
            Merge(_ranges));
    }

    private static List<TimeRange> Merge(IEnumerable<TimeRange> ranges)
    {
        List<TimeRange> merged = [];
        foreach (TimeRange range in ranges.OrderBy(range => range.From))
        {
            if (merged is [.., var last] && range.From <= last.To + 1)
                merged[^1] = last with { To = Math.Max(last.To, range.To) };
            else
                merged.Add(range);
        }

        return merged;
    }

    /// <summary>All of the live log, or else of the live snapshot. Nothing older stands in for one that can't be read.</summary>
    private RestorePlan Latest()
    {
        Candidate[] live = [.. sources.Logs.Concat(sources.Snapshots).Where(candidate => candidate.SupersededAt is null)];
        if (live.Length == 0 || sources.Failures.Count > 0)
            throw new IOException($"The directory's live log or snapshot can't be opened. {string.Join(' ', Notes)}".TrimEnd());
        if (live is [_, .., { Source.Parts: [{ IsSnapshot: true } snapshot] }])
            Notes.Add($"{snapshot.Path} was not used, since there is a log.");

        var timeline = new Timeline(target, rules);
        Reading reading = live[0].Source.Read(timeline, progress);
        if (reading.Problem is not null)
            throw reading.Problem;
        timeline.CheckReplayable(live[0].Source, null);
        return PlanFor(new Surveyed(live[0].Source, timeline, reading, IsDamaged: false), null);
    }

    /// <summary>Null if not even the base can be read.</summary>
    private Surveyed? Survey(Candidate candidate)
    {
        DataSource source = candidate.Source;
        var timeline = new Timeline(target, rules);
        Reading reading = source.Read(timeline, progress);
        if (reading.Problem is null)
            return new Surveyed(source, timeline, reading, IsDamaged: false);

        Notes.Add($"{reading.Problem.Message}. What it holds from there on is out of reach.");
        if (reading.GoodLength is not { } length)
            return null;
        (source, timeline) = (source.UpTo(reading.Last, length), new Timeline(target, rules));
        reading = source.Read(timeline, progress);
        return reading.Problem is null ? new Surveyed(source, timeline, reading, IsDamaged: true) : null;
    }

    private RestorePlan? FromLog(Candidate log, Surveyed survey)
    {
        (Timeline timeline, FileReading first) = (survey.Timeline, survey.Reading.Files[0]);
        long? knownUntil = KnownUntil(log, survey);
        TimeRange? covered = timeline.TimedFrom(first) is { } from
            ? new TimeRange(from, Math.Max(from, Math.Max(timeline.LastWriteTime ?? 0, knownUntil ?? 0)))
            : null;
        TimeRange? early = timeline.FirstUntimed is { } untimed && timeline.BaseTime(first) is { } start
            ? new TimeRange(start, Math.Max(start, untimed.LastWriteTime ?? 0))
            : null;
        _ranges.AddRange(new[] { covered, early }.OfType<TimeRange>());
        if (timeline.FirstUntimed is not null && target.Time is not null)
            Notes.Add($"{log.Source.Path} has commands without times. Redis writes times only with aof-timestamp-enabled yes.");

        if (target.Time is not { } time)
            return timeline.Cut is null ? null : PlanFor(survey, timeline.Cut);
        if (covered?.Holds(time) == true || (knownUntil == sources.OpenedAt && time >= covered?.From && !IsInFuture))
            return PlanFor(survey, timeline.Cut);
        if (early?.Holds(time) == true)
            return PlanFor(survey, timeline.EarlyCut);

        Consider(covered?.To, survey, timeline.Cut);
        Consider(early?.To, survey, timeline.EarlyCut);
        return null;
    }

    private void Consider(long? instant, Surveyed survey, CutPoint? cut)
    {
        if (instant < target.Time && (_newestBefore is null || instant > _newestBefore.Value.Instant))
            _newestBefore = (instant.Value, survey, cut);
    }

    private RestorePlan? FromEarlier()
    {
        if (IsInFuture || _newestBefore is not var (instant, survey, cut))
            return null;
        survey.Timeline.CheckReplayable(survey.Source, cut);
        return PlanFor(survey, cut) with { EarlierInstant = instant };
    }

    /// <summary>Until when the log is known to have had no more writes than it shows.</summary>
    private long? KnownUntil(Candidate log, Surveyed survey)
    {
        // A rewrite keeps the log's identity. A new identity means that the log was off for a while before it was replaced.
        bool isContinued = survey.Reading.Files[^1].Log?.Chain is { } chain && !_laterLogs.Add(chain.LogId);
        if (survey.IsDamaged)
            return null;
        if (log.SupersededAt is null)
            return log == sources.Logs[0] ? sources.OpenedAt : null;
        return isContinued && survey.Reading.Verdict == Verdict.Sound ? log.SupersededAt : null;
    }

    /// <param name="logEnd">Set if the live log would serve, whose last write was then.</param>
    private RestorePlan? FromSnapshots(long? logEnd)
    {
        foreach (Candidate snapshot in target.Time is null ? [] : sources.Snapshots)
        {
            if (Survey(snapshot) is not { } survey || survey.Reading.Files[0].Snapshot?.SavedAt is not { } savedAt)
                continue;
            if (savedAt <= logEnd)
                return null;
            if (savedAt == target.Time)
                return PlanFor(survey, null);

            _ranges.Add(new TimeRange(savedAt, savedAt));
            if (logEnd is not null && savedAt < target.Time)
            {
                Notes.Add($"{snapshot.Source.Path} is later than the log's last write. If appendonly had been switched off, "
                    + $"restore that snapshot instead, with --to-time {savedAt / 1000}.{savedAt % 1000:D3}");
                return null;
            }

            Consider(savedAt, survey, null);
            if (savedAt < target.Time && !IsInFuture)
                return null;
        }

        return null;
    }

    private static RestorePlan PlanFor(Surveyed survey, CutPoint? cut) => new(
        survey.Source.Path,
        survey.Reading.Files,
        cut,
        cut?.Writes ?? survey.Timeline.Writes,
        (cut is { } at ? at.LastWriteTime : survey.Timeline.LastWriteTime)
            ?? (survey.Timeline.FirstUntimed is not null ? null : survey.Timeline.BaseTime(survey.Reading.Files[0])))
    {
        Omissions = survey.Timeline.OmissionsByFile,
    };

    private sealed record Surveyed(DataSource Source, Timeline Timeline, Reading Reading, bool IsDamaged);
}
