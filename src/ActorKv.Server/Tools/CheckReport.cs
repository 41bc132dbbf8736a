using ActorKv.Node;
using ActorKv.Storage.Repair;

namespace ActorKv.Server.Tools;

/// <summary>What <c>check</c> found, for people and as JSON.</summary>
internal sealed record CheckReport(string Path, Reading Reading, ReplayRules Counts, Loss? Loss)
{
    private string LastFile => Reading.Last.Path;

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
            yield return $"The last good write was at {Times.Format(time)}.";
        foreach (string note in Notes())
            yield return note;
        if (Reading.Verdict == Verdict.Torn)
            yield return "A crash can leave such an end. A node would start without it, unless aof-load-truncated is no.";
        if (Loss is not null)
        {
            yield return $"A cut at offset {Reading.CutAt} loses {Display.Count(Loss.Bytes, "byte")}, in which "
                + $"{Display.Count(Loss.Commands, "command")} can still be made out"
                + (Loss.FirstTime is null ? "." : $", written {Times.Range(Loss.FirstTime, Loss.LastTime)}.");
        }
    }

    public string? Advice() => Reading switch
    {
        { Verdict: Verdict.Sound } => null,
        { Verdict: Verdict.Unsupported } => "This is not damage, and there is nothing to repair. A node would not start on it.",
        { Verdict: Verdict.Torn, CutAt: not null } => $"To cut it now, run: actorkv check --fix {Display.ShellWord(LastFile)}",
        { CutAt: not null } => "A node would not start on it. If it was edited on purpose, use --reseal. "
            + $"Otherwise, to cut it, run: actorkv check --fix {Display.ShellWord(LastFile)}",
        { GoodLength: not null } => "It can't be cut, because the later files would follow a hole. To give those up, "
            + "delete their lines from the manifest and run --fix again. Or get an earlier state with actorkv restore.",
        _ => "It can't be cut: the part before the damage is no state that the data ever had. "
            + "Put a backup in its place, or get another state from the directory with actorkv restore.",
    };

    public object ToJson(string? repair, string? original) => new
    {
        Path,
        Status = Reading.Verdict,
        Counts.Keys,
        Counts.Commands,
        LastGoodWrite = Times.Format(Reading.LastWriteTime),
        Problem = ProblemJson(Reading),
        Reading.CutAt,
        Loss = Loss is null
            ? null
            : new { Loss.Bytes, Loss.Commands, From = Times.Format(Loss.FirstTime), To = Times.Format(Loss.LastTime) },
        Notes = Notes(),
        Advice = repair is null ? Advice() : null,
        Repair = repair,
        Original = original,
    };

    public static object? ProblemJson(Reading reading) =>
        reading.Verdict == Verdict.Sound ? null : new { File = reading.Last.Path, reading.Offset, reading.Cause };

    private IEnumerable<string> Notes()
    {
        foreach (FileReading file in Reading.Files)
        {
            if (file.Snapshot is { HasChecksum: false })
                yield return $"The snapshot in {file.File.Path} has no checksum, so a changed value would not show.";
            if (file.Log is null && file.GoodLength < file.File.Length)
                yield return $"A node ignores the {Display.Count(file.File.Length - file.GoodLength, "byte")} after the snapshot's end.";
            if (file.Log is { RemovedFlushes: > 0 } log)
                yield return $"Edited out: {Display.Count(log.RemovedFlushes, "flush command")}.";
        }

        if (Counts.Databases > new NodeSettings().Databases)
            yield return $"A node needs the setting databases {Counts.Databases}, or more, to load it.";
    }
}
