using System.Text;
using ActorKv.Hosting.Settings.Sources;
using ActorKv.Hosting.Settings.Table;

namespace ActorKv.Hosting.Settings;

/// <summary>
/// Applies directives in order, from any source. Redis changes directory as soon as it reads <c>dir</c>, so an
/// <c>include</c> is relative to the latest <c>dir</c>, and the files that are opened later are relative to the last.
/// </summary>
internal sealed class SettingsBuilder(string workingDirectory)
{
    public const string Include = "include";
    public const string User = "user";
    public const string Rename = "rename-command";
    private const int DeepestInclude = 32;

    private readonly List<string> _openFiles = [];
    private readonly List<Setting> _ignored = [];
    private readonly List<string> _notices = [];
    private readonly Dictionary<string, string> _origins = [];
    private ServerSettings _settings = new() { Node = new() { Directory = workingDirectory } };
    private bool _saveRulesAddUp;

    public ServerSettings Settings => _settings with
    {
        LogFile = Paths.Absolute(_settings.LogFile, _settings.Node.Directory),
        UnixSocket = Paths.Absolute(_settings.UnixSocket, _settings.Node.Directory),
        PidFile = Paths.Absolute(_settings.PidFile, _settings.Node.Directory),
        AclFile = Paths.Absolute(_settings.AclFile, _settings.Node.Directory),
        HoconFile = Paths.Absolute(_settings.HoconFile, _settings.Node.Directory),
    };

    public IReadOnlyList<string> Notices => _ignored is []
        ? _notices
        : [.. _notices,
            $"These settings don't apply to ActorKv and are ignored: {string.Join(", ", _ignored.Select(s => s.Name))}"];

    public static string[] NamesNear(string typed) =>
        Spelling.Nearest(typed, SettingsTable.ByName.Keys.Concat([Include, User, Rename]));

    /// <summary>Where a setting was last given; null if it has its default.</summary>
    public string? OriginOf(string name) => _origins.GetValueOrDefault(name);

    public void ApplyFile(string path, IEnumerable<ConfigLine> lines)
    {
        _openFiles.Add(path);
        Apply(ConfigText.Directives(lines, path));
        _openFiles.RemoveAt(_openFiles.Count - 1);
    }

    public void Apply(params IEnumerable<Directive> directives)
    {
        foreach (Directive directive in directives)
        {
            if (directive.Is(Include))
            {
                foreach ((string path, List<ConfigLine> lines) in At(directive, Include, () => ReadIncluded(directive)))
                    ApplyFile(path, lines);
            }
            else if (directive.Is(User))
            {
                _settings = _settings with { Users = [.. _settings.Users, directive] };
            }
            else if (directive.Is(Rename))
            {
                _settings = _settings with { Renames = [.. _settings.Renames, directive] };
            }
            else
            {
                Setting setting = SettingsTable.ByName.GetValueOrDefault(directive.Name) ?? throw UnknownSetting.Error(directive);
                _settings = At(directive, directive.Name.ToLowerInvariant(), () => Set(setting, directive));
                _origins[setting.Name] = directive.Origin;
            }
        }
    }

    private static T At<T>(Directive directive, string name, Func<T> step)
    {
        try
        {
            return step();
        }
        catch (Exception error) when (error is SettingsException or IOException or UnauthorizedAccessException)
        {
            string choices = SettingsTable.ByName.GetValueOrDefault(name)?.Choices ?? "";
            string hint = choices is "" || error.Message.Contains(choices, StringComparison.Ordinal)
                ? ""
                : $" (it takes: {choices})";
            throw new SettingsException($"{directive.Origin}: {name}: {error.Message}{hint}");
        }
    }

    /// <summary>
    /// As in Redis, a list that comes as one value is split again, quotes and all. So <c>--save '""'</c> is an empty list,
    /// which is what arrives from a Compose file or a Helm chart, where no shell takes the quotes off.
    /// </summary>
    private static Directive WithListSplit(Directive directive, Setting setting)
    {
        if (setting is not { IsList: true, IsText: false } || directive.Values is not [var list])
            return directive;
        if (!Resp.InlineArguments.TrySplit(Encoding.Latin1.GetBytes(list), out List<byte[]> words))
            throw new SettingsException(ConfigLine.OpenQuote);
        return words is [] ? directive : directive with { Values = [.. words.Select(word => Encoding.Latin1.GetString(word))] };
    }

    private static string ValueOf(Directive directive, bool isList) => directive.Values switch
    {
        [] => throw new SettingsException("a value is missing; write \"\" for an empty one"),
        [_, _, ..] when !isList => throw new SettingsException("expected one value; put quotes around one that has spaces"),
        var values => string.Join(' ', values),
    };

    private ServerSettings Set(Setting setting, Directive directive)
    {
        string value = setting.Get is null ? "" : ValueOf(WithListSplit(directive, setting), setting.IsList);

        // The first save line replaces the default rules, and later ones add to it.
        if (setting.Name == "save")
        {
            if (value is not "" && _saveRulesAddUp && !directive.IsVariable)
                value = $"{setting.Get!(_settings)} {value}";
            _saveRulesAddUp = !directive.IsVariable;
        }

        ServerSettings changed = setting.Set(_settings, value);
        if (setting.Ignores(value) && !_ignored.Contains(setting))
            _ignored.Add(setting);
        if (setting.Lowers(value))
            _notices.Add($"{directive.Origin}: {setting.LoweredNotice(changed)}");
        return changed;
    }

    private List<(string Path, List<ConfigLine> Lines)> ReadIncluded(Directive directive)
    {
        IReadOnlyList<string> paths =
            Paths.Expand(Formats.FilePath.Parse(ValueOf(directive, isList: false)), _settings.Node.Directory);

        // Links can give a file endless names, which only the depth shows.
        if (paths.FirstOrDefault(path => _openFiles.Contains(path) || _openFiles.Count > DeepestInclude) is { } repeated)
            throw new SettingsException($"the files include each other in a cycle, through {repeated}");
        return [.. paths.Select(path => (path, ConfigText.Read(path)))];
    }
}
