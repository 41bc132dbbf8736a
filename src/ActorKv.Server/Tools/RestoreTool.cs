using System.CommandLine;
using System.Text;
using ActorKv.Node;
using ActorKv.Storage;
using ActorKv.Storage.Repair;

namespace ActorKv.Server.Tools;

/// <summary><c>actorkv restore</c>: writes an earlier state of a data directory as a new one.</summary>
internal sealed class RestoreTool : Tool
{
    private static readonly NodeSettings Defaults = new();

    private readonly Argument<string> _directory = new("DIR")
    {
        Description = "A data directory, which is only read",
        CustomParser = ParsePath,
    };

    private readonly Option<long?> _toTime;
    private readonly Option<string> _beforeLast = new("--before-last")
    {
        Description = "Keep the writes before the last use of this command, and before its transaction",
        HelpName = "command",
    };

    private readonly Option<string> _out = new("--out")
    {
        Description = "A new or empty directory for the result",
        HelpName = "NEW_DIR",
        Required = true,
        CustomParser = ParsePath,
    };

    private readonly Option<bool> _skipUnsupported = new("--skip-unsupported")
    {
        Description = "Leave out modules' data and unknown commands, and list them",
    };

    private readonly Option<bool> _noDump =
        new("--no-dump") { Description = "Write only the AOF, which needs no memory for the data" };
    private readonly Option<string> _from = new("--from")
    {
        Description = "Use this AOF or snapshot alone",
        HelpName = "FILE",
        CustomParser = ParsePath,
    };

    private readonly NameOptions _names = new();

    public RestoreTool(ToolContext context)
        : base(context, "restore", "Write a directory's newest or an earlier state as a new one. The node may be running.")
    {
        _toTime = TimeOption("--to-time", "Keep the writes up to and at this time", context.Clock);
        Command.Add(_directory);
        Array.ForEach<Option>([_toTime, _beforeLast, _skipUnsupported, _from, _out, _noDump, .. _names.All], Command.Add);
        Command.Validators.Add(result =>
        {
            if (result.GetResult(_toTime) is not null && result.GetResult(_beforeLast) is not null)
                result.AddError("Give either --to-time or --before-last.");
        });
    }

    protected override int Run(ParseResult arguments)
    {
        DataNames names = _names.Read(arguments);
        byte[]? beforeLast = arguments.GetValue(_beforeLast) is { } name ? Encoding.UTF8.GetBytes(name) : null;
        var target = new RestoreTarget(arguments.GetValue(_toTime), beforeLast, arguments.GetValue(_skipUnsupported));
        var output = new DataDirectory(Context.Files, arguments.GetRequiredValue(_out), Context.Clock);
        var writer = new RestoreWriter(output, Terminal.Report);
        writer.CheckIsEmpty();

        var rules = new ReplayRules();
        using RestoreSources sources = arguments.GetValue(_from) is { } only
            ? new RestoreSources(Context.Clock, DataSource.OpenWhole(Context.Files, only, names.IsSnapshot(only)))
            : new RestoreSources(Context.Files, Context.Clock, arguments.GetRequiredValue(_directory), names);
        var planner = new RestorePlanner(sources, target, rules, Terminal.Report);
        try
        {
            bool dumps = !arguments.GetValue(_noDump);
            RestorePlan plan = Terminal.WithProgress(() =>
            {
                RestorePlan chosen = planner.Plan();
                writer.Write(chosen, names.Aof);
                if (dumps)
                    WriteSnapshot(output, names, rules.Databases);
                return chosen;
            });

            if (rules.Databases > Defaults.Databases)
                planner.Notes.Add($"Start the node with databases {rules.Databases}, or more.");
            if (!dumps)
                planner.Notes.Add("There is no snapshot, so start the node with appendonly yes.");
            Report(plan, output.Path, planner.Notes);
            return ExitCode.Done;
        }
        catch (UnreachableException error)
        {
            ReportUnreachable(error, target, planner.Notes);
            return ExitCode.BadData;
        }
    }

    private void WriteSnapshot(DataDirectory output, DataNames names, int databases)
    {
        NodeSettings settings = Defaults with
        {
            Directory = output.Path,
            AppendFileName = names.Aof,
            DbFileName = names.Snapshot,
            Databases = Math.Max(databases, Defaults.Databases),
        };
        if (SnapshotMaker.Run(Context, settings).GetAwaiter().GetResult() is { } cause)
            throw new IOException($"{output[names.Aof]} is written, but {names.Snapshot} could not be made from it: {cause}");
    }

    private void Report(RestorePlan plan, string directory, List<string> notes)
    {
        Skipped[] skipped = Skipped.From(plan.Skipped());
        (string Path, long Offset) place = plan.Cut?.Locate() ?? default;
        if (AsJson)
        {
            Terminal.WriteJson(new
            {
                Status = "restored",
                Out = directory,
                Source = plan.State.Root,
                LaterFrames = plan.State.LaterAofs,
                Commands = plan.Writes,
                LastWrite = Wording.Time(plan.LastWriteTime),
                Cut = plan.Cut is { } at ? new { File = place.Path, place.Offset, Time = Wording.Time(at.Place.Time) } : null,
                EarlierInstant = Wording.Time(plan.EarlierInstant),
                Skipped = skipped,
                Notes = notes,
            });
            return;
        }

        string commands = Display.Count(plan.Writes, "later command");
        Terminal.WriteLine($"Restored {directory} from {plan.State.Source.Path}: its base and {commands}.");
        if (Wording.Time(plan.EarlierInstant) is { } earlier)
            Terminal.WriteLine($"No AOF covers that time. This is the data as of {earlier}, without any later write.");
        else if (plan.LastWriteTime is not null)
            Terminal.WriteLine($"It holds the data as of {Wording.Time(plan.LastWriteTime)}.");
        if (plan.Cut is { } cut)
        {
            string when = cut.Place.Time is null ? "" : $", written at {Wording.Time(cut.Place.Time)}";
            Terminal.WriteLine($"The first command left out is at offset {place.Offset} of {place.Path}{when}.");
        }

        if (skipped.Length > 0)
            Terminal.WriteLine("Left out as unsupported:");
        Array.ForEach(skipped, line => Terminal.WriteLine($"  {line}"));
        notes.ForEach(Terminal.WriteLine);
    }

    private void ReportUnreachable(UnreachableException error, RestoreTarget target, List<string> notes)
    {
        if (AsJson)
        {
            var reachable = error.Ranges.Select(range => new { From = Wording.Time(range.From), To = Wording.Time(range.To) });
            Terminal.WriteJson(new { Status = "unreachable", Error = error.Message, Reachable = reachable, Notes = notes });
            return;
        }

        string readAs = target.Time is null ? "" : $" It was read as {Wording.Time(target.Time)}.";
        List<string> lines = [$"actorkv: {error.Message}{readAs}"];
        if (error.Ranges.Count > 0)
            lines.Add(error.Ranges.Count == 1
                ? "The data is reachable:"
                : "The data is reachable at these times, with gaps between them:");
        lines.AddRange(error.Ranges.Select(range => $"  {Wording.Range(range.From, range.To)}"));
        foreach (string line in lines.Concat(notes))
            Terminal.Error.WriteLine(Display.Safe(line));
    }
}
