using System.CommandLine;
using ActorKv.Storage;
using ActorKv.Storage.Repair;

namespace ActorKv.Server.Tools;

/// <summary><c>actorkv check</c>: says whether a node would load a file, and repairs a log.</summary>
internal sealed class CheckTool : Tool
{
    private readonly Argument<string> _file = new("FILE")
    {
        Description = "An RDB, an AOF, a Redis manifest or its directory",
        CustomParser = ParsePath,
    };

    private readonly Option<bool> _fix = new("--fix") { Description = "Cut a log at its last good transaction, and keep the original" };
    private readonly Option<bool> _yes = new("--yes", "-y") { Description = "Do not ask before cutting" };
    private readonly Option<bool> _reseal = new("--reseal") { Description = "Accept deliberate edits to a log, and keep the original" };

    public CheckTool(ToolContext context)
        : base(context, "check", "Verify a data file. Exits 0 if sound, 1 if damaged or torn, 2 if unreadable or unsupported.")
    {
        Command.Add(_file);
        Array.ForEach([_fix, _yes, _reseal], Command.Add);
        Command.Validators.Add(result =>
        {
            if (result.GetValue(_fix) && result.GetValue(_reseal))
                result.AddError("Give --fix or --reseal, not both.");
        });
    }

    protected override int Run(ParseResult arguments)
    {
        string path = arguments.GetRequiredValue(_file);
        bool reseals = arguments.GetValue(_reseal);
        using LogRepair? repair = reseals || arguments.GetValue(_fix) ? Lock(path) : null;

        // Opened only under the lock, so that what is judged is what gets repaired.
        using DataSource source = DataSource.Open(Context.Files, path);
        CheckReport report = Terminal.WithProgress(() => Examine(source, withLoss: !reseals));
        Reading reading = report.Reading;
        if (!AsJson)
            report.Findings().ToList().ForEach(Terminal.WriteLine);

        if (repair is null || reading.Verdict is Verdict.Sound or Verdict.Unsupported)
            return Unchanged(report, report.Advice());
        if (reseals)
            return Reseal(repair, report);
        if (reading.CutAt is not { } length)
            return Unchanged(report, report.Advice());

        if (!arguments.GetValue(_yes) && (AsJson || Terminal.Keyboard is null))
            return Unchanged(report, "Nothing has been changed. To cut without being asked, add --yes.");
        if (!arguments.GetValue(_yes) && !Terminal.Confirm("Cut the file? The original is kept beside it."))
            return Unchanged(report, "Nothing has been changed.");
        return Repaired(report, "cut", Terminal.WithProgress(() => repair.Cut(reading.Last, length)));
    }

    private LogRepair Lock(string path)
    {
        using DataSource source = DataSource.Open(Context.Files, path);
        return new LogRepair(Context.Files, Context.Clock, source.Parts[0], Terminal.Report);
    }

    private CheckReport Examine(DataSource source, bool withLoss)
    {
        var rules = new ReplayRules();
        Reading reading = source.Read(rules, Terminal.Report);
        Loss? loss = withLoss && reading.CutAt is { } cut ? Loss.After(reading.Last, cut, Terminal.Report) : null;
        return new CheckReport(source.Path, reading, rules, loss);
    }

    private int Reseal(LogRepair repair, CheckReport report)
    {
        SourceFile log = report.Reading.Last;
        if (log.IsSnapshot)
            throw new RefusalException("Only a log can be resealed. Put a backup in the snapshot's place.");

        try
        {
            return Repaired(report, "resealed", Terminal.WithProgress(() => repair.Reseal(log, new ReplayRules())));
        }
        catch (DataFileException error) when (error.Problem == FileProblem.Damaged)
        {
            throw new RefusalException($"Can't reseal {log.Path}: at offset {error.Offset}, {error.Cause}. Nothing has been changed.");
        }
    }

    private int Unchanged(CheckReport report, string? advice)
    {
        if (AsJson)
            Terminal.WriteJson(report.ToJson(null, null));
        else if (advice is not null)
            Terminal.WriteLine(advice);
        return ExitCodeOf(report.Reading.Verdict);
    }

    private int Repaired(CheckReport report, string repair, string original)
    {
        if (AsJson)
            Terminal.WriteJson(report.ToJson(repair, original));
        else
            Terminal.WriteLine($"{report.Reading.Last.Path} has been {repair}, and is sound. The original is kept as {original}");
        return ExitCode.Done;
    }
}
