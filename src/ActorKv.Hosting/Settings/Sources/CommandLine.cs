using ActorKv.Hosting.Settings.Table;

namespace ActorKv.Hosting.Settings.Sources;

/// <summary>The program's arguments, read as redis-server reads its own.</summary>
internal sealed record CommandLine(string? ConfigFile, bool ReadsInput, IReadOnlyList<Directive> Directives)
{
    private const string Origin = "command line";

    public static CommandLine Parse(string[] args)
    {
        string? file = args is [var first, ..] && !first.StartsWith('-') ? first : null;
        if (file is "" || file?.Contains('\0') == true)
            throw new SettingsException($"{Origin}: the first argument is neither a file's name nor an option");

        bool readsInput = false;
        List<List<string>> options = [];
        for (int i = file is null ? 0 : 1; i < args.Length; i++)
        {
            string argument = Formats.AsBytes(args[i]);
            if (argument == "-" && (i == 0 || i == args.Length - 1))
                readsInput = true;
            else if (argument.StartsWith("--", StringComparison.Ordinal) && !(options is [.., var last] && NeedsValue(last)))
                options.Add(ReadOption(argument[2..], i));
            else if (options is [])
                throw new SettingsException($"{Origin}: argument {i + 1} should be an option such as --port; see --help");
            else
                options[^1].Add(argument);
        }

        return new CommandLine(file, readsInput, [.. options.Select(ToDirective)]);
    }

    /// <summary>A first value may itself start with two dashes.</summary>
    private static bool NeedsValue(List<string> option) => option.Count == 1 && !IsBareSave(option);

    private static bool IsBareSave(List<string> option) =>
        option is [var name] && name.Equals("save", StringComparison.OrdinalIgnoreCase);

    /// <summary>One argument may hold the name and its values.</summary>
    private static List<string> ReadOption(string text, int index) => ConfigLine.Parse(text).ToDirective(Origin) is { } option
        ? [option.Name, .. option.Values]
        : throw new SettingsException($"{Origin}: argument {index + 1} has no name");

    private static Directive ToDirective(List<string> option) => new(Origin, option[0], IsBareSave(option) ? [""] : option[1..]);
}
