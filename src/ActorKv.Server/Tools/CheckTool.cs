using System.CommandLine;
using ActorKv.Node;
using ActorKv.Storage;
using ActorKv.Storage.Repair;

namespace ActorKv.Server.Tools;

/// <summary><c>actorkv check</c>: says whether a node would load a file, and repairs it.</summary>
internal sealed class CheckTool : Tool
{
    private readonly Argument<string> _file = new("FILE")
    {
        Description = "An RDB, an AOF, a Redis manifest or its directory",
        CustomParser = ParsePath,
    };

    private readonly Option<bool> _fix = new("--fix")
    {
        Description = "Repair from the source that loses least, and keep the original",
    };

    private readonly Option<string> _from = new("--from")
    {
        Description = "Repair from this AOF or snapshot alone; FILE itself gives a cut at its last good transaction",
        HelpName = "SOURCE",
        CustomParser = ParsePath,
    };

    private readonly NameOptions _names = new();
    private readonly Option<bool> _yes = new("--yes", "-y") { Description = "Do not ask before repairing" };
    private readonly Option<bool> _reseal =
        new("--reseal") { Description = "Accept deliberate edits to an AOF, and keep the original" };

    public CheckTool(ToolContext context)
        : base(context, "check", "Verify a data file. Exits 0 if sound, 1 if damaged or torn, 2 if unreadable or unsupported.")
    {
        Command.Add(_file);
        Array.ForEach<Option>([_fix, _from, _yes, _reseal, .. _names.All], Command.Add);
        Command.Validators.Add(result =>
        {
            if (result.GetValue(_fix) && result.GetValue(_reseal))
                result.AddError("Give --fix or --reseal, not both.");
            if (result.GetResult(_from) is not null && result.GetValue(_reseal))
                result.AddError("Give --from or --reseal, not both.");
        });
    }

    protected override int Run(ParseResult arguments)
    {
        string path = arguments.GetRequiredValue(_file);
        bool reseals = arguments.GetValue(_reseal);
        DataNames names = _names.Read(arguments);
        using AofRepair? repair = reseals || arguments.GetValue(_fix) ? Lock(path) : null;

        // Opened only under the lock, so that what is judged is what gets repaired.
        using var search = new RescueSearch(Context.Files, Context.Clock, path, names, arguments.GetValue(_from));
        using DataSource source = DataSource.Open(Context.Files, path, names.IsSnapshot(path));
        CheckReport report = Terminal.WithProgress(() => Examine(source, names, reseals ? null : search));
        Reading reading = report.Reading;
        if (!AsJson)
            report.Findings().ToList().ForEach(Terminal.WriteLine);

        if (repair is not null && reseals && reading.Verdict is Verdict.Torn or Verdict.Damaged)
            return Reseal(repair, report);
        Rescue? rescue = report.Replacement is { } found && (report.IsChosen || !found.NeedsChoice) ? found : null;
        if (repair is null || (rescue is null && reading.CutAt is null))
            return Unchanged(report, report.Advice());

        (string verb, string question) = rescue is null ? ("cut", "Cut the file?") : ("repair", "Replace the file with that?");
        if (!arguments.GetValue(_yes) && (AsJson || Terminal.Keyboard is null))
            return Unchanged(report, $"Nothing has been changed. To {verb} without being asked, add --yes.");
        if (!arguments.GetValue(_yes) && !Terminal.Confirm($"{question} The original is kept beside it."))
            return Unchanged(report, "Nothing has been changed.");
        string original = Terminal.WithProgress(() => rescue is null
            ? repair.Cut(reading.Last, reading.CutAt!.Value)
            : Replace(repair, search.Subject, rescue.State.Source));
        return Repaired(report, rescue?.Path ?? reading.Last.Path, rescue is null ? "cut" : "replaced", original);
    }

    private AofRepair Lock(string path)
    {
        using DataSource source = DataSource.Open(Context.Files, path);
        return new AofRepair(Context.Files, Context.Clock, source.Parts[0], Terminal.Report);
    }

    private CheckReport Examine(DataSource source, DataNames names, RescueSearch? search)
    {
        var rules = new ReplayRules();
        Reading reading = source.Read(rules, Terminal.Report);
        var report = new CheckReport(source.Path, reading, rules, null, names);
        return search is null ? report : report with
        {
            Loss = reading.CutAt is { } cut ? Loss.After(reading.Last, cut, Terminal.Report) : null,
            Rescue = search.Find(() => new ReplayRules(), Terminal.Report, (source, reading)),
            IsChosen = search.IsChosen,
            OtherProblems = search.OtherProblems,
        };
    }

    private string Replace(AofRepair repair, DataSource file, DataSource state)
    {
        if (file.ManifestPath is { } manifest)
            return repair.ReplaceManifest(manifest, state);
        if (!file.Parts[0].IsSnapshot || state.Parts[0].IsSnapshot)
            return repair.Replace(file.Parts[0], state);

        var rules = new ReplayRules();
        state.Read(rules, Terminal.Report);
        return repair.Rebuild(file.Parts[0], state, (aof, snapshot) =>
        {
            var settings = new NodeSettings
            {
                Directory = Path.GetDirectoryName(aof)!,
                AppendFileName = Path.GetFileName(aof),
                DbFileName = Path.GetFileName(snapshot),
                Databases = rules.Databases,
            };
            if (SnapshotMaker.Run(Context, settings, isLocked: true).GetAwaiter().GetResult() is { } cause)
                throw new IOException($"No snapshot could be made from {state.Path}: {cause} Nothing has been changed.");
        });
    }

    private int Reseal(AofRepair repair, CheckReport report)
    {
        SourceFile aof = report.Reading.Last;
        if (aof.IsSnapshot || aof.Problem is not null)
            throw new RefusalException("Only an AOF can be resealed. For another repair, run check without --reseal.");

        try
        {
            return Repaired(report, aof.Path, "resealed", Terminal.WithProgress(() => repair.Reseal(aof, new ReplayRules())));
        }
        catch (DataFileException error) when (error.Problem == FileProblem.Damaged)
        {
            throw new RefusalException(
                $"Can't reseal {aof.Path}: at offset {error.Offset}, {error.Cause}. Nothing has been changed.");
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

    private int Repaired(CheckReport report, string path, string repair, string original)
    {
        if (AsJson)
            Terminal.WriteJson(report.ToJson(repair, original));
        else
            Terminal.WriteLine($"{path} has been {repair}, and is sound. The original is kept as {original}");
        return ExitCode.Done;
    }
}
