using System.CommandLine;
using System.Text;
using ActorKv.Storage.Rdb;
using ActorKv.Storage.Repair;

namespace ActorKv.Server.Tools;

/// <summary><c>actorkv inspect</c>: lists an AOF's commands as it reads them, then sums the file up.</summary>
internal sealed class InspectTool : Tool
{
    private readonly Argument<string> _file = new("FILE")
    {
        Description = "An RDB, an AOF, a Redis manifest or its directory",
        CustomParser = ParsePath,
    };

    private readonly Option<string> _key =
        new("--key") { Description = "Only keys that match, and commands on them", HelpName = "glob" };
    private readonly Option<string[]> _command =
        new("--command") { Description = "Only this command; may be repeated", HelpName = "name" };
    private readonly Option<long?> _since;
    private readonly Option<long?> _until;
    private readonly Option<int> _top = CountOption("--top", "How many of the largest keys to show", usual: 10, most: 1_000_000);
    private readonly Option<int> _width =
        CountOption("--width", "How many bytes of a command or key to show", usual: 200, most: 16 << 20);
    private readonly Option<bool> _summary = new("--summary") { Description = "Count the commands, but do not list them" };
    private string? _listedFile;

    public InspectTool(ToolContext context)
        : base(context, "inspect",
            "Show what a data file holds: its keys by type and database, the largest keys, and an AOF's commands.")
    {
        _since = TimeOption("--since", "Only commands at or after this time", context.Clock);
        _until = TimeOption("--until", "Only commands at or before this time", context.Clock);
        Command.Add(_file);
        Array.ForEach<Option>([_key, _command, _since, _until, _top, _width, _summary], Command.Add);
    }

    protected override int Run(ParseResult arguments)
    {
        using DataSource source = DataSource.Open(Context.Files, arguments.GetRequiredValue(_file));
        var filter = new InspectFilter(
            arguments.GetValue(_key) is { } pattern ? Encoding.UTF8.GetBytes(pattern) : null,
            [.. arguments.GetValue(_command)!.Select(Encoding.UTF8.GetBytes)],
            arguments.GetValue(_since),
            arguments.GetValue(_until));
        bool lists = !arguments.GetValue(_summary) && !source.Parts[0].IsSnapshot;
        var keys = new KeyCensus(arguments.GetValue(_top), arguments.GetValue(_width));
        var inspection = new Inspection(filter, keys, arguments.GetValue(_width), !lists ? null : AsJson ? ListJson : ListText);

        // A bar would be drawn over the commands.
        Reading reading = lists && Terminal.ShowsOutput
            ? source.Read(inspection)
            : Terminal.WithProgress(() => source.Read(inspection, Terminal.Report));

        RdbSummary? snapshot = reading.Files is [var first, ..] ? first.Snapshot : null;
        long? baseTime = snapshot?.SavedAt ?? (reading.Files is [{ Aof: { } aof }, ..] ? aof.BaseTime : null);
        long?[] times = [baseTime, inspection.EarliestTime, inspection.LatestTime];
        (KeyGroup[] groups, LargeKey[] largest) = keys.Finish();
        var summary = new Summary(
            source.Path,
            source.Parts.Sum(part => part.Length),
            source.Parts[0].IsSnapshot ? snapshot?.Format ?? "RDB"
                : snapshot is null ? "AOF" : $"AOF with a base in {snapshot.Format}",
            Wording.Time(times.Min()),
            Wording.Time(times.Max()),
            groups,
            largest,
            inspection.Libraries,
            inspection.Counts.OrderByDescending(pair => pair.Value).ToDictionary(pair => pair.Key.ToUpperInvariant(),
                pair => pair.Value),
            reading.Verdict,
            CheckReport.ProblemJson(reading),
            [.. Notes(filter, inspection.Steps.Describe(source.Path))]);

        if (AsJson)
            Terminal.Out.WriteLine((_listedFile is null ? "{\"commands\":[]," : "\n],") + Terminal.Json(summary)[1..]);
        else
            WriteSummary(summary, reading);
        return ExitCodeOf(reading.Verdict);
    }

    private static IEnumerable<string> Notes(InspectFilter filter, string? clockStep)
    {
        if (filter.Since is not null)
            yield return $"--since was read as {Wording.Time(filter.Since)}.";
        if (filter.Until is not null)
            yield return $"--until was read as {Wording.Time(filter.Until)}.";
        if (clockStep is not null)
            yield return clockStep + ((filter.Since ?? filter.Until) is null ? "" : " Each command is chosen by its own stamp.");
    }

    private void ListJson(ListedCommand command)
    {
        Terminal.Out.Write(_listedFile is null ? "{\"commands\":[\n" : ",\n");
        Terminal.Out.Write(Terminal.Json(command));
        _listedFile = command.File;
    }

    private void ListText(ListedCommand command)
    {
        if (command.File != _listedFile)
        {
            Terminal.WriteLine($"Commands in {_listedFile = command.File}");
            Terminal.WriteLine($"{"Offset",-12}{"Time",-26}{"Db",-4}Command");
        }

        string words = string.Join(' ', command.Args.Select(Display.Quote)) + (command.Shortened ? " ..." : "");
        Terminal.Out.WriteLine(
            $"{command.Offset,-11} {(command.InBase ? "(base)" : command.Time ?? "-"),-26}{command.Database,-3} {words}");
    }

    private void WriteSummary(Summary summary, Reading reading)
    {
        if (_listedFile is not null)
            Terminal.Out.WriteLine();
        Terminal.WriteLine($"{summary.Path}: {summary.Format}, {Display.Count(summary.Bytes, "byte")}");
        Terminal.WriteLine(
            $"Time: {(summary.From == summary.To ? summary.From ?? "not recorded" : $"{summary.From} to {summary.To}")}");
        Array.ForEach(summary.Notes, Terminal.WriteLine);
        Terminal.WriteLine($"Keys{(reading.Last.IsSnapshot ? "" : " in an RDB base")}: {summary.Keys.Sum(group => group.Keys)}");
        Terminal.WriteTable(
            ["Db", "Type", "Keys", "Expiring", "Field expiry", "Bytes"],
            summary.Keys.Select(group =>
                new object[] { group.Database, group.Type, group.Keys, group.Expiring, group.WithExpiringFields, group.Bytes }));
        Terminal.WriteTable(
            ["Db", "Type", "Items", "Bytes", "Largest keys"],
            summary.LargestKeys.Select(
                key => new object[] { key.Database, key.Type, key.Items, key.Bytes, Display.Quote(key.Key) }));
        Terminal.WriteTable(["Function libraries"], summary.FunctionLibraries.Select(name => new object[] { name }));
        Terminal.WriteTable(["Command", "Count"], summary.CommandCounts.Select(pair => new object[] { pair.Key, pair.Value }));
        if (reading.Verdict == Verdict.Sound)
            return;

        Terminal.Out.WriteLine();
        Terminal.WriteLine($"{CheckReport.Finding(reading)} Only what comes before is shown.");
    }

    private sealed record Summary(
        string Path,
        long Bytes,
        string Format,
        string? From,
        string? To,
        KeyGroup[] Keys,
        LargeKey[] LargestKeys,
        List<string> FunctionLibraries,
        Dictionary<string, long> CommandCounts,
        Verdict Status,
        object? Problem,
        string[] Notes);
}
