using System.Text;
using ActorKv.Hosting.Settings.Sources;

namespace ActorKv.Hosting.Settings;

/// <summary>Words the error for a name that is no setting. It repeats the name, but nothing that may be a password.</summary>
internal static class UnknownSetting
{
    private const int LongestName = 100;

    private static readonly string[] PasswordSettings =
        ["requirepass", "masterauth", "primaryauth", "tls-key-file-pass", "tls-client-key-file-pass"];

    public static SettingsException Error(Directive directive) => new($"{directive.Origin}: {Problem(directive)}");

    /// <summary>The name that a word starts with. What follows it, as in <c>requirepass=secret</c>, must not be shown.</summary>
    public static string NameIn(string word) => string.Concat(Encoding.UTF8.GetString(Encoding.Latin1.GetBytes(word))
        .TakeWhile(letter => char.IsLetterOrDigit(letter) || letter is '-' or '_' or '.')
        .Take(LongestName));

    public static bool HoldsPassword(ConfigLine line) => line.Sets(SettingsBuilder.User) || PasswordSettings.Any(line.Sets);

    private static string Problem(Directive directive)
    {
        string name = NameIn(directive.Name);
        string[] nearest = SettingsBuilder.NamesNear(name);
        if (name is "")
            return "expected the name of a setting, or # to start a comment";
        if (nearest.Contains(name, StringComparer.OrdinalIgnoreCase))
            return $"only a plain space or a tab may come between '{name}' and its value";
        if (directive.Values is [] && PasswordSettings.FirstOrDefault(StartsName) is { } start)
            return $"unknown setting '{start}...'; a space must come between '{start}' and its value";
        if (directive is { Values: [], FollowsPassword: true } && nearest is [])
            return "unknown setting, which is not shown as it may be the end of the password on the line above";

        string hint = nearest is [] ? "--help lists the valid ones" : $"did you mean {string.Join(" or ", nearest)}?";
        return $"unknown setting '{name}'; {hint}";

        bool StartsName(string setting) => name.StartsWith(setting, StringComparison.OrdinalIgnoreCase);
    }
}
