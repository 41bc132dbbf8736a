using ActorKv.Storage.Repair;
using static ActorKv.Node.Recovery.StartUpException;

namespace ActorKv.Node.Recovery;

/// <summary>What start-up and <c>actorkv check</c> tell the user to do about a file that does not load.</summary>
internal static class RepairAdvice
{
    private static readonly DataNames Usual = NamesIn(new NodeSettings());

    public static DataNames NamesIn(NodeSettings settings) =>
        new(settings.AppendFileName, settings.DbFileName, settings.AppendDirName);

    /// <summary>
    /// Reads the directory's files, and changes none. The text ends with the command, so that it can be copied.
    /// </summary>
    public static string For(string path, NodeEnvironment environment, CancellationToken cancellation)
    {
        DataNames names = NamesIn(environment.Settings);
        try
        {
            using var search = new RescueSearch(environment.Files, environment.Clock, path, names);
            if (search.Find(() => new IgnoringSink(), (_, _, _) => cancellation.ThrowIfCancellationRequested()) is { } rescue)
            {
                bool isManifest = search.Subject.Parts[0].Problem is not null;
                string command = Command(rescue.Path, names, rescue.NeedsChoice ? rescue.State.Root : null);
                string?[] sentences =
                [
                    .. search.OtherProblems,
                    isManifest ? "If the manifest can be corrected by hand, that loses nothing." : null,
                    Source(rescue),
                    Alternative(rescue, canCut: false),
                    $"To repair it from the source that loses least, keeping the original, run: {command}",
                ];
                return string.Join(' ', sentences.OfType<string>());
            }
        }
        catch (IOException error)
        {
            return $"No other source could be looked for: {error.Message.TrimEnd('.')}.";
        }

        return "No file in the directory gives an earlier state: put a backup in its place. "
            + $"For details, run: actorkv check {ForShell(path)}";
    }

    public static string Source(Rescue rescue) => $"The source that loses least is {rescue.Describe()}";

    /// <summary>The other choice that the user may know to be better, if there is one.</summary>
    public static string? Alternative(Rescue rescue, bool canCut) => rescue.Rival switch
    {
        { IsSnapshot: true } rival =>
            $"{rival.Source.Path}{(rival.BaseTime is null ? "" : $", saved at {Wording.Time(rival.BaseTime)},")} "
            + $"may hold more, but the files don't show it. To use that instead, {From(rival.Source.Path)}",
        { } aof => $"{aof.Source.Path} may hold writes that the snapshot lacks, as the server that saved it was not writing "
            + $"to that AOF. To use the AOF's good part instead, {From(aof.Source.Path)}",
        null => canCut && !rescue.IsCut ? $"To make the cut instead, {From(rescue.Path)}" : null,
    };

    public static string Command(string path, DataNames names, string? from = null) =>
        $"actorkv check --fix {ForShell(path)}{Option("--from", from, null)}{Option("--appendfilename", names.Aof, Usual.Aof)}"
        + Option("--dbfilename", names.Snapshot, Usual.Snapshot)
        + Option("--appenddirname", names.RedisAofDirectory, Usual.RedisAofDirectory);

    private static string From(string path) => $"add --from {ForShell(path)} to the command.";

    private static string Option(string name, string? value, string? usual) =>
        value == usual ? "" : $" {name} {ForShell(value!)}";
}
