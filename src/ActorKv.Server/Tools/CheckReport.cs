using ActorKv.Node;
using ActorKv.Node.Recovery;
using ActorKv.Storage.Repair;

namespace ActorKv.Server.Tools;

/// <summary>What <c>check</c> found, for people and as JSON.</summary>
/// <param name="Loss">What a cut of the file would lose.</param>
internal sealed record CheckReport(string Path, Reading Reading, ReplayRules Counts, Loss? Loss, DataNames Names)
{
    /// <summary>The best that the directory offers in the file's place, or what the user has chosen.</summary>
    public Rescue? Rescue { get; init; }

    public bool IsChosen { get; init; }

    /// <summary>Why other files in the directory can't serve.</summary>
    public IReadOnlyList<string> OtherProblems { get; init; } = [];

    /// <summary>Set if a repair takes more than a cut.</summary>
    public Rescue? Replacement =>
        Rescue is { IsCut: false } || (Rescue is { NeedsChoice: true } && Reading.Verdict != Verdict.Sound) ? Rescue : null;

    private string CutCommand => RepairAdvice.Command(Reading.Last.Path, Names, IsChosen ? Rescue?.Path : null);

    public static string Finding(Reading reading) => reading.Verdict == Verdict.Torn
        ? $"{reading.Last.Path} has a torn end at offset {reading.Offset}: {reading.Cause}."
        : $"{reading.Problem!.Message}.";

    public IEnumerable<string> Findings()
    {
        string contents = (Reading.Files.Any(file => file.Snapshot is not null), Reading.Last.IsSnapshot) switch
        {
            (_, true) => Display.Count(Counts.Keys, "key"),
            (true, _) => $"a base of {Display.Count(Counts.Keys, "key")}, then {Display.Count(Counts.Commands, "command")}",
            _ => Display.Count(Counts.Commands, "command"),
        };
        yield return Reading.Verdict == Verdict.Sound ? $"{Path} is sound: {contents}." : Finding(Reading);
        if (Reading.LastWriteTime is { } time)
            yield return $"The last good write was at {Wording.Time(time)}.";
        foreach (string note in Notes())
            yield return note;
        if (Reading.Verdict == Verdict.Torn)
            yield return "A crash can leave such an end. A node would start without it, unless aof-load-truncated is no.";
        if (Loss is not null)
        {
            yield return $"A cut at offset {Reading.CutAt} loses {Display.Count(Loss.Bytes, "byte")}, in which "
                + $"{Display.Count(Loss.Commands, "command")} can still be made out"
                + (Loss.FirstTime is null ? "." : $", written {Wording.Range(Loss.FirstTime, Loss.LastTime)}.");
        }

        if (Replacement is { } rescue)
            yield return IsChosen ? $"The chosen source is {rescue.Describe()}" : RepairAdvice.Source(rescue);
        else if (Rescue is not null && !IsChosen && Reading.Verdict == Verdict.Damaged)
            yield return "No other file in the directory is known to hold more than that cut keeps.";
        if (Rescue is not null && RepairAdvice.Alternative(Rescue, canCut: Reading.CutAt is not null && !IsChosen) is { } other)
            yield return other;
    }

    public string? Advice() => Replacement is not { } rescue ? CutAdvice() : Reading switch
    {
        { Verdict: Verdict.Sound } when !IsChosen => "The AOF ends before that. Unless it was shortened on purpose, run: ",
        { Verdict: not Verdict.Damaged } => "To use that source, run: ",
        { Last.Problem: not null } => "If the manifest can be corrected by hand, that loses nothing. Otherwise run: ",
        _ when rescue.IsCut => "A cut would leave a hole before the later files. To give those up, run: ",
        { Last.IsSnapshot: true } => "A node would not start on it. To use that source, run: ",
        _ => "A node would not start on it. If it was edited on purpose, use --reseal. Otherwise, to use that source, run: ",
    } + RepairAdvice.Command(rescue.Path, Names, IsChosen || rescue.NeedsChoice ? rescue.State.Root : null);

    public object ToJson(string? repair, string? original) => new
    {
        Path,
        Status = Reading.Verdict,
        Counts.Keys,
        Counts.Commands,
        LastGoodWrite = Wording.Time(Reading.LastWriteTime),
        Problem = ProblemJson(Reading),
        Reading.CutAt,
        Loss = LossJson(Loss),
        Best = Rescue is not { } best ? null : new
        {
            Source = best.State.Root,
            LaterFrames = best.State.LaterAofs,
            AsOf = Wording.Time(best.State.Time),
            Complete = best.IsComplete,
            Loss = LossJson(best.Loss),
            Rival = best.Rival?.Source.Path,
        },
        Notes = Notes(),
        Advice = repair is null ? Advice() : null,
        Repair = repair,
        Original = original,
    };

    public static object? ProblemJson(Reading reading) =>
        reading.Verdict == Verdict.Sound ? null : new { File = reading.Last.Path, reading.Offset, reading.Cause };

    private static object? LossJson(Loss? loss) => loss is null
        ? null
        : new { loss.Bytes, loss.Commands, From = Wording.Time(loss.FirstTime), To = Wording.Time(loss.LastTime) };

    private string? CutAdvice() => Reading switch
    {
        { Verdict: Verdict.Sound } => null,
        { Verdict: Verdict.Unsupported } => "This is not damage, and there is nothing to repair. A node would not start on it.",
        { Last.Problem: not null } => "Correct the manifest by hand, or put a backup in its place.",
        { Verdict: Verdict.Torn, CutAt: not null } => $"To cut it now, run: {CutCommand}",
        { CutAt: not null } => "A node would not start on it. If it was edited on purpose, use --reseal. "
            + $"Otherwise, to cut it, run: {CutCommand}",
        { GoodLength: not null } => "It can't be cut, because the later files would follow a hole. To give those up, "
            + "delete their lines from the manifest and run --fix again. Or get an earlier state with actorkv restore.",
        _ => "It can't be cut: the part before the damage is no state that the data ever had. "
            + "Put a backup in its place, or get another state from the directory with actorkv restore.",
    };

    private IEnumerable<string> Notes()
    {
        foreach (string problem in OtherProblems)
            yield return problem;
        foreach (FileReading file in Reading.Files)
        {
            if (file.Snapshot is { HasChecksum: false })
                yield return $"The snapshot in {file.File.Path} has no checksum, so a changed value would not show.";
            if (file.Aof is null && file.GoodLength < file.File.Length)
                yield return $"A node ignores the {Display.Count(file.File.Length - file.GoodLength, "byte")} after the "
                    + "snapshot's end.";
            if (file.Aof is { RemovedFlushes: > 0 } aof)
                yield return $"Edited out: {Display.Count(aof.RemovedFlushes, "flush command")}.";
        }

        if (Counts.Databases > new NodeSettings().Databases)
            yield return $"A node needs the setting databases {Counts.Databases}, or more, to load it.";
    }
}
