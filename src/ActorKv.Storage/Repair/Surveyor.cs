namespace ActorKv.Storage.Repair;

/// <summary>A state's history, as seen for one target.</summary>
internal sealed record Survey(DataState State, Timeline Timeline)
{
    /// <summary>It is the live AOF, so nothing was written after its end.</summary>
    public bool IsOpenEnded { get; init; }

    public bool IsTorn { get; init; }

    /// <summary>A rewrite took over from it then, so nothing was written between its end and that time.</summary>
    public long? ContinuedAt { get; init; }

    /// <summary>The write after the cut is known to be later than the target.</summary>
    public bool IsCutByTime => Timeline is { Nearest: not null, Cut.Place.Time: not null };

    /// <summary>The latest time at which the data is known to have been as it is at the cut.</summary>
    public long? CoveredUntil =>
        Timeline.Cut is null && ContinuedAt > Timeline.Nearest ? ContinuedAt : Timeline.Nearest ?? State.Time;
}

/// <summary>
/// Reads sources for a restore, and keeps what they show: the times that they cover, and what the user should know.
/// </summary>
internal sealed class Surveyor(RestoreSources sources, RestoreTarget target, ISourceSink rules, FileProgress? progress)
{
    private readonly List<TimeRange> _ranges = [];

    public Salvage Salvage { get; } = new(sources, () => new Timeline(target, rules), progress);

    public List<string> Notes { get; } = [.. sources.Failures];

    /// <summary>A source's own good part; null if not even its base can be read.</summary>
    public Survey? Read(Candidate candidate)
    {
        var timeline = new Timeline(target, rules);
        Reading reading = candidate.Source.Read(timeline, progress);
        Salvage.Remember(candidate.Source, reading);
        NoteProblems();
        if (Salvage.From(candidate) is not { } state)
            return null;

        // A rewrite keeps the AOF's identity. A new identity means that the AOF was off for a while before it was replaced.
        int index = sources.Aofs.IndexOf(candidate);
        bool isContinued = index > 0 && reading.Verdict == Verdict.Sound && state.Position is { } position
            && sources.Aofs.Take(index).Any(later => later.LastFrame?.AofId == position.AofId);
        bool isAllGood = state.Source.Parts.SequenceEqual(candidate.Source.Parts);
        Survey survey = (isAllGood ? Noted(new Survey(state, timeline)) : Of(state)) with
        {
            IsOpenEnded = index == 0 && candidate.IsLive && reading.Problem is null,
            IsTorn = reading.Verdict == Verdict.Torn,
            ContinuedAt = isContinued ? candidate.SupersededAt : null,
        };
        if ((survey.IsOpenEnded ? sources.OpenedAt : survey.ContinuedAt) is { } end && state.Time is { } last && last < end)
            _ranges.Add(new TimeRange(last, end));
        return survey;
    }

    /// <summary>The same, and where this AOF or the next is damaged, carried on with the frames that followed.</summary>
    /// <param name="newestAof">The index of the newest AOF whose frames may be used.</param>
    public Survey? GoodPart(Candidate aof, int newestAof = 0)
    {
        Survey? own = Read(aof);
        int index = sources.Aofs.IndexOf(aof);
        bool IsDamaged(Candidate other) => Salvage.HasRead(other) && Salvage.ReadingOf(other).Problem is not null;

        List<Candidate> aofs = [.. sources.Aofs[newestAof..index].AsEnumerable().Reverse().TakeWhile(IsDamaged)];
        if (IsDamaged(aof))
            aofs.AddRange(sources.Aofs.Skip(index).Take(2));
        return own is not null && Salvage.From(aof, aofs) is { LaterAofs.Length: > 0 } longer ? Of(longer) : own;
    }

    /// <summary>The snapshots that take a damaged AOF up again, each with the frames that follow it. Newest first.</summary>
    public IEnumerable<Survey> AfterDamage(
        Candidate aof, Survey? goodPart, Func<Candidate, bool> isWanted, Func<DataState, bool>? fits = null) =>
        Salvage.ReadingOf(aof).Verdict is Verdict.Damaged or Verdict.Torn
            ? Salvage.AfterDamage(aof, goodPart?.State, isWanted).Where(fits ?? (_ => true)).Select(Of)
            : [];

    public Survey Of(DataState state)
    {
        var timeline = new Timeline(target, rules);
        return state.Source.Read(timeline, progress).Problem is { } problem ? throw problem : Noted(new Survey(state, timeline));
    }

    public void NoteProblems()
    {
        foreach (DataFileException problem in Salvage.Problems)
            Note($"{problem.Message}.");
    }

    /// <summary>The times that the sources hold, in order, with gaps between them.</summary>
    public List<TimeRange> Reachable()
    {
        foreach (Candidate snapshot in target.Time is null ? [] : sources.Snapshots.Where(snapshot => !Salvage.HasRead(snapshot)))
            Read(snapshot);

        List<TimeRange> merged = [];
        foreach (TimeRange range in _ranges.OrderBy(range => range.From))
        {
            // A range that runs into the future has a stamp from a wrong clock.
            long to = sources.IsInFuture(range.To) && range.From <= sources.OpenedAt ? sources.OpenedAt : range.To;
            if (merged is [.., var last] && range.From <= last.To + 1)
                merged[^1] = last with { To = Math.Max(last.To, to) };
            else
                merged.Add(range with { To = to });
        }

        return merged;
    }

    private Survey Noted(Survey survey)
    {
        _ranges.AddRange(survey.Timeline.Ranges);
        if (survey.Timeline.HasUntimed && target.Time is not null)
            Note($"{survey.State.Root} has commands without times. Redis writes times only with aof-timestamp-enabled yes.");
        if (survey.Timeline.Steps.Describe(survey.State.Source.Path) is { } step)
            Note(step);
        return survey;
    }

    private void Note(string note)
    {
        if (!Notes.Contains(note))
            Notes.Add(note);
    }
}
