using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Settings.Sources;

namespace ActorKv.Hosting.Access;

/// <summary>
/// Reads <c>user</c> lines, from the settings or from an ACL file. A fault is a <see cref="SettingsException"/>.
/// </summary>
internal static class UserLines
{
    /// <summary>An ACL file has no quoting: spaces alone divide its words.</summary>
    public static IEnumerable<Directive> ReadFile(string path) => ConfigText.Read(path, "aclfile")
        .Select((line, index) => (line, Origin: $"{path}, line {index + 1}", Words: line.Text.Trim(' ', '\t').Split(' ')))
        .Where(read => read.line.Words is not [])
        .Select(read => new Directive(read.Origin, read.Words[0], read.Words[1..]));

    public static Dictionary<string, Profile> Parse(IEnumerable<Directive> lines, RuleParser parser)
    {
        Dictionary<string, Profile> profiles = [];
        foreach (Directive line in lines)
        {
            if (!line.Is("user") || line.Values is not [var name, ..])
                throw Fault(line, "the line should start with user keyword followed by the username");
            if (RuleParser.HasSpace(name))
                throw Fault(line, RuleParser.BadUserName);
            if (!profiles.TryAdd(name, Parse(line, parser)))
                throw Fault(line, $"Duplicate user '{name}' found; a user can be defined only once");
        }

        return profiles;
    }

    private static Profile Parse(Directive line, RuleParser parser)
    {
        try
        {
            return parser.Apply(parser.NewProfile, line.Values.Skip(1));
        }
        catch (RuleException error)
        {
            // A word that makes no sense may be a password without its mark.
            throw Fault(line, error.Fault == RuleFault.UnknownName ? $"{error.Message}: '{error.Rule}'" : error.Message);
        }
    }

    private static SettingsException Fault(Directive line, string cause) => new($"{line.Origin}: user: {cause}");
}
