using ActorKv.Storage.Aof;

namespace ActorKv.Storage.Repair;

/// <summary>The best that can be put in the place of one file of a data directory, and what that loses.</summary>
/// <param name="Path">The file: an AOF, a manifest or a snapshot.</param>
/// <param name="Loss">What an AOF has beyond that state; null for a snapshot.</param>
internal sealed record Rescue(string Path, DataState State, Loss? Loss)
{
    /// <summary>The state is the file's own good part, so a cut gives it.</summary>
    public bool IsCut => State.Root == Path && State.LaterAofs.Length == 0;

    /// <summary>It is made only when asked for by name: the file is sound, or whole later files would be given up.</summary>
    public bool NeedsChoice { get; private init; }

    /// <summary>The state is known to hold every write that the file held.</summary>
    public bool IsComplete { get; private init; }

    /// <summary>The instant of a snapshot or a base that can't be read, if that is later than the state.</summary>
    public long? LostInstant { get; private init; }

    /// <summary>Another source that may hold more, though the files don't show it.</summary>
    public Candidate? Rival { get; private init; }

    /// <summary>Null if nothing gives a state.</summary>
    public static Rescue? Find(DataSource file, bool isSound, Salvage salvage, FileProgress? progress)
    {
        if (salvage.Newest() is not { } state)
            return null;

        var own = new Candidate(file, null);
        SourceFile last = file.Parts[^1];
        Loss? loss = last.IsSnapshot ? null : Loss.Beyond(state, file, progress);
        bool isPastEnd = state.Offset >= last.Length && state.Position?.AofId == own.LastFrame?.AofId && loss?.Commands == 0;
        bool isComplete = last.IsSnapshot
            ? own.Relation is AofRelation.At at && Salvage.Covers(state, at)
            : isPastEnd || state.EndIn(last) == last.Length;
        return new Rescue(file.Path, state, loss)
        {
            NeedsChoice = isSound || (state.Root == file.Path && state.Source.Parts[^1].IsFollowed),
            IsComplete = isComplete,
            LostInstant = !isComplete && own.BaseTime > state.Time ? own.BaseTime : null,
            Rival = salvage.Rival,
        };
    }

    /// <summary>Names the source, and says what it keeps and what it loses.</summary>
    public string Describe()
    {
        string source = State.Root == Path ? "the AOF's own good part" : State.Root;
        string frames =
            State.LaterAofs is [] ? "" : $" plus the sound frames after it in {string.Join(" and ", State.LaterAofs)}";
        string instant = State.Time is null ? "" : $", which gives the data as of {Wording.Time(State.Time)}";
        return $"{source}{frames}{instant}. {DescribeLoss()}";
    }

    private string DescribeLoss()
    {
        if (IsComplete)
            return $"No write that {Path} holds is lost.";

        string lostBase = LostInstant is null ? "" : $"What was written from then until {Wording.Time(LostInstant)} is lost. ";
        if (Loss is null or { Commands: 0 })
            return $"{lostBase}No later write can be made out in {Path}.";
        if (Loss.FirstTime is null && State.Root != Path)
            return $"{lostBase}Any write after that is lost. The AOF has no times, so they can't be counted.";

        string when = Loss.FirstTime is null ? "" : $", written {Wording.Range(Loss.FirstTime, Loss.LastTime)}";
        return $"{lostBase}That loses the later writes, of which {Wording.Count(Loss.Commands, "command")} "
            + $"can still be made out{when}.";
    }
}
