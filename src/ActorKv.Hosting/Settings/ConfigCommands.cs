using System.Text;
using ActorKv.Commands;
using ActorKv.Hosting.Settings.Table;
using ActorKv.Node.Dispatch;
using ActorKv.Resp;
using ActorKv.Storage.Files;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Hosting.Settings;

/// <summary>CONFIG and its subcommands.</summary>
/// <param name="inEffect">Done once the latest change has taken effect.</param>
internal sealed class ConfigCommands(LiveSettings settings, IFileSystem files, Action resetStatistics, Func<Task> inEffect)
{
    private const Traits Administrative = Admin | NoScript | Loading | Stale | Alone;
    private const int LongestArgument = 64 << 10;

    private static readonly string[] HelpLines =
    [
        "CONFIG <subcommand> [<arg> ...]. Subcommands are:",
        "GET <pattern> [<pattern> ...]",
        "    Show the settings whose names match.",
        "SET <name> <value> [<name> <value> ...]",
        "    Change settings: all of them, or none if one is refused.",
        "REWRITE",
        "    Save the settings in the file that the node started with.",
        "RESETSTAT",
        "    Set INFO's counters to zero.",
        "HELP",
        "    Show this text.",
    ];

    private readonly Worker _rewriter = new("config rewrite");

    public CommandGroup Group => field ??= new(Family.Server,
    [
        new("config", -2, None, NoKeys, null)
        {
            Subcommands =
            [
                new("config|get", -3, Administrative, NoKeys, Get),
                new("config|set", -4, Administrative, NoKeys, Set),
                new("config|rewrite", 2, Administrative, NoKeys, Rewrite),
                new("config|resetstat", 2, Administrative, NoKeys, ResetStatistics),
                new("config|help", 2, Loading | Stale | Alone, NoKeys, Help),
            ],
        },
    ]);

    private static void Help(CommandContext context)
    {
        context.Reply.Array(HelpLines.Length);
        Array.ForEach(HelpLines, context.Reply.Status);
    }

    private static string Argument(CommandContext context, int index) => context.Args[index].Length <= LongestArgument
        ? context.Args.Text(index)
        : throw new CommandException($"ERR an argument of CONFIG can't be longer than {LongestArgument} bytes");

    /// <summary>A plain name is repeated as the client spelled it.</summary>
    private static IEnumerable<string> NamesMatching(string pattern)
    {
        if (!pattern.AsSpan().ContainsAny("*?["))
            return [pattern];
        byte[] glob = Encoding.Latin1.GetBytes(pattern.ToLowerInvariant());
        return SettingsTable.ByName.Keys.Where(name => Glob.Matches(glob, Encoding.Latin1.GetBytes(name)));
    }

    private static Setting? Find(string name) =>
        SettingsTable.ByName.GetValueOrDefault(name) is { Get: not null } found ? found : null;

    private static CommandException SetFailed(string name, string cause) =>
        new($"ERR CONFIG SET failed (possibly related to argument '{name}') - {cause}");

    private void Get(CommandContext context)
    {
        ServerSettings current = settings.Current;
        Dictionary<string, string> found = new(StringComparer.OrdinalIgnoreCase);
        for (int i = 2; i < context.Args.Count; i++)
        {
            foreach (string name in NamesMatching(Argument(context, i)))
            {
                if (Find(name) is { } setting)
                    found.TryAdd(name, setting.Get!(current));
            }
        }

        context.Reply.Map(found.Count);
        foreach ((string name, string value) in found)
        {
            context.Reply.Bulk(name);
            context.Reply.Bulk(value);
        }
    }

    private void Set(CommandContext context)
    {
        if (context.Args.Count % 2 != 0)
            throw new CommandException(Errors.Syntax);

        List<(Setting Setting, string Value)> changes = [];
        for (int i = 2; i < context.Args.Count; i += 2)
        {
            string name = Argument(context, i);
            Setting setting = Find(name)
                ?? throw new CommandException($"ERR Unknown option or number of arguments for CONFIG SET - '{name}'");
            if (setting.Support is Support.Fixed or Support.Protected)
                throw SetFailed(
                    name, setting.Support == Support.Fixed ? "can't set immutable config" : "can't set protected config");
            if (changes.Exists(change => change.Setting == setting))
                throw SetFailed(name, "duplicate parameter");
            changes.Add((setting, Argument(context, i + 1)));
        }

        if (settings.Change(changes) is var (refused, cause))
            throw SetFailed(refused.Name, cause);
        context.OkAfter(inEffect());
    }

    private void Rewrite(CommandContext context)
    {
        if (settings.ConfigFile is null)
            throw new CommandException("ERR The server is running without a config file");

        // The socket loop must not wait for the disk. A transaction runs on a shard, which may.
        if (context.Session.Transaction.IsRunning)
            RewriteFile()(context.Reply);
        else
            context.Session.LaterReply = _rewriter.Run(RewriteFile);
    }

    private Action<ReplyWriter> RewriteFile() => settings.Rewrite(files) is { } cause
        ? reply => reply.Error($"ERR Rewriting config file: {Formats.AsBytes(cause)}")
        : reply => reply.Ok();

    private void ResetStatistics(CommandContext context)
    {
        resetStatistics();
        context.Reply.Ok();
    }
}
