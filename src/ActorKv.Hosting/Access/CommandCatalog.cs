using System.Collections.Concurrent;
using System.Text;
using ActorKv.Commands;

namespace ActorKv.Hosting.Access;

/// <summary>The names that rules may use: real ones, whatever has been renamed. All are in lower case.</summary>
internal sealed class CommandCatalog(IReadOnlyList<Command> commands)
{
    // Redis's and Valkey's commands that a drop-in settings file may name though ActorKv lacks them.
    private static readonly string[] LackingContainers = ["cluster", "commandlog", "latency", "memory", "module", "sentinel"];

    private static readonly string[] Lacking =
    [
        "lolwut",
        "restore-asking", "client|caching", "client|capa", "client|getredir",
        "client|import-source", "client|tracking", "client|trackinginfo", "script|debug", "script|show",
    ];

    private readonly Dictionary<string, Command> _byName =
        commands.SelectMany(command => command.Subcommands.Prepend(command)).ToDictionary(command => command.Name);

    private readonly ConcurrentDictionary<string, HashSet<Command>> _covered = new();

    /// <summary>Lowers ASCII letters only, as Redis does.</summary>
    public static string Lower(string text) => string.Create(text.Length, text, static (lower, text) =>
    {
        for (int i = 0; i < text.Length; i++)
            lower[i] = char.IsAsciiLetterUpper(text[i]) ? (char)(text[i] | ' ') : text[i];
    });

    public Command? Find(string name) => _byName.GetValueOrDefault(name);

    public bool Knows(string name) =>
        _byName.ContainsKey(name) || Lacking.Contains(name)
        || (name.Split('|') is [_] or [_, not ""] && Ascii.IsValid(name) && LackingContainers.Contains(name.Split('|')[0]));

    public bool HasSubcommands(string name) => Find(name) is { Subcommands.Count: > 0 } || LackingContainers.Contains(name);

    /// <summary>What a rule for a command, or for <c>@category</c>, covers. Null if there is none of that name.</summary>
    public HashSet<Command>? CoveredBy(string name)
    {
        if (!(name is ['@', .. var category] ? Categories.All.Contains(category) : Knows(name)))
            return null;

        bool IsNamed(Command? command) =>
            command is not null && (name[0] == '@' ? Categories.Includes(name[1..], command) : command.Name == name);
        return _covered.GetOrAdd(name, _ => [.. _byName.Values.Where(command => IsNamed(command) || IsNamed(command.Container))]);
    }
}
