using ActorKv.Hosting.Settings.Table;

namespace ActorKv.Hosting.Settings.Sources;

/// <summary>The settings in the environment: ACTORKV_MAXMEMORY_POLICY gives maxmemory-policy.</summary>
internal static class Variables
{
    private const string Prefix = "ACTORKV_";

    public static Dictionary<string, string> OfProcess()
    {
        Dictionary<string, string> variables = [];
        foreach (System.Collections.DictionaryEntry entry in Environment.GetEnvironmentVariables())
            variables[(string)entry.Key] = (string?)entry.Value ?? "";
        return variables;
    }

    public static List<Directive> Directives(Dictionary<string, string> variables)
    {
        List<Directive> directives = [];
        foreach (string variable in variables.Keys.Where(key => key.StartsWith(Prefix, StringComparison.Ordinal))
            .Order(StringComparer.Ordinal))
        {
            if (IsServiceLink(variable, variables[variable]))
                continue;

            // The other variables override an included file.
            string name = variable[Prefix.Length..].Replace('_', '-').ToLowerInvariant();
            directives.InsertRange(
                name is SettingsBuilder.Include ? 0 : directives.Count, Read(variable, name, variables[variable]));
        }

        return directives;
    }

    private static IEnumerable<Directive> Read(string variable, string name, string text)
    {
        string origin = $"environment variable {variable}", value = Formats.AsBytes(text);
        Setting? setting = SettingsTable.ByName.GetValueOrDefault(name);
        IEnumerable<Directive?> directives = name switch
        {
            SettingsBuilder.User or SettingsBuilder.Rename =>
                Lines().Select(line => ConfigLine.Parse($"{name} {line}").ToDirective(origin)),
            SettingsBuilder.Include => Lines().Select(path => new Directive(origin, name, [path])),
            _ when setting is null => throw Unknown(origin, name),
            _ when setting.IsList && Lines() is not [] => [ConfigLine.Parse($"{name} {value}").ToDirective(origin)],

            // Taken as it is, so that a password or a path needs no quoting.
            _ => [new Directive(origin, name, [value])],
        };
        return directives.Select(directive => directive! with { IsVariable = true });

        string[] Lines() => [.. value.Split('\r', '\n').Where(line => !string.IsNullOrWhiteSpace(line))];
    }

    /// <summary>Kubernetes gives every pod such variables for a service named actorkv, or actorkv-anything.</summary>
    private static bool IsServiceLink(string variable, string value) => variable.Split('_') switch
    {
        [.., "SERVICE", "HOST"] => true,
        _ when $"{variable}_".Contains("_SERVICE_PORT_", StringComparison.Ordinal) => true,
        [.., "PORT", _, "TCP" or "UDP" or "SCTP"] or [.., "PORT", _, "TCP" or "UDP" or "SCTP", "PROTO" or "PORT" or "ADDR"] =>
            true,
        [.., "PORT"] => value.Split("://") is ["tcp" or "udp" or "sctp", _],
        _ => false,
    };

    private static SettingsException Unknown(string origin, string name)
    {
        string[] nearest =
            [.. SettingsBuilder.NamesNear(name).Select(near => Prefix + near.Replace('-', '_').ToUpperInvariant())];
        string hint = nearest is [] ? "--help lists the valid ones" : $"did you mean {string.Join(" or ", nearest)}?";
        return new SettingsException($"{origin}: unknown setting '{name}'; {hint}");
    }
}
