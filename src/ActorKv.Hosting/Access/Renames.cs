using System.Text;
using ActorKv.Commands;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Settings.Sources;

namespace ActorKv.Hosting.Access;

/// <summary>Applies <c>rename-command</c> lines in order. A new name serves as a password, so no error repeats one.</summary>
internal static class Renames
{
    public static void Apply(IReadOnlyList<Directive> lines, CommandCatalog catalog, CommandTable table)
    {
        Dictionary<string, string> newByReal = [];
        foreach (Directive line in lines)
        {
            if (line.Values.Select(CommandCatalog.Lower).ToArray() is not [var from, var to])
                throw Fault(line, "expected a command and its new name, or \"\" to turn it off");

            string real = RealName(from) ?? throw Fault(line, "No such command in rename-command");
            if (RealName(to) is { } holder && holder != real)
                throw Fault(line, "Target command name already exists");

            // An AOF may hold either kind of name, and would be misread.
            if (to != real && catalog.Knows(to))
                throw Fault(line, "the new name is another command's real name, which would make the AOF ambiguous");
            if (!Ascii.IsValid(to))
                throw Fault(line, "the new name must be ASCII text");
            newByReal[real] = to;
        }

        table.Rename(newByReal);

        string? RealName(string name) => name is ""
            ? null
            : newByReal.FirstOrDefault(pair => pair.Value == name).Key
                ?? (catalog.Knows(name) && !name.Contains('|') && !newByReal.ContainsKey(name) ? name : null);
    }

    private static SettingsException Fault(Directive line, string cause) => new($"{line.Origin}: rename-command: {cause}");
}
