using System.Text.RegularExpressions;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Settings.Table;

namespace ActorKv.Server.Tests.Settings;

public sealed partial class DocumentTests
{
    [Fact]
    public void The_settings_page_matches_the_table()
    {
        string path = Path.Combine(Repository.Root, "docs", "settings.md");
        string page = File.ReadAllText(path);
        string expected = Generated().Replace(page, match =>
            $"<!-- generated: {match.Groups[1]} -->\n{string.Join('\n', Lines(match.Groups[1].Value, page))}\n<!-- end -->");
        if (Environment.GetEnvironmentVariable("UPDATE_DOCS") == "1")
            File.WriteAllText(path, expected);
        Assert.True(expected == File.ReadAllText(path), "docs/settings.md is stale. Run this test with UPDATE_DOCS=1.");
        Assert.All(SettingsTable.Supported, setting => Assert.Contains($"| `{setting.Name}`", expected));
        Assert.Contains("\n- `cluster-seeds`\n", expected);
    }

    [Fact]
    public void Help_names_every_setting() =>
        Assert.All(SettingsTable.Supported, setting => Assert.Contains($"--{setting.Name}", HelpText.Usage));

    private static IEnumerable<string> Lines(string name, string page) => name.Split(' ') switch
    {
        ["from", var first] => Rows(
            ["Setting", "Values", "Default", "CONFIG SET", "Meaning"],
            Section(first, page),
            row =>
            [
                row.Choices, row.DefaultInWords ?? $"`{HelpText.DefaultOf(row)}`", row.Support == Support.Live ? "yes" : "no",
                row.Description,
            ]),
        ["refused"] => Rows(
            ["Setting", "Accepted values", "If it were ignored"],
            Having(Support.Refused),
            row => [row.Choices, row.Description]),
        ["absent"] => Rows(["Setting", "In effect"], Having(Support.Absent), row => [$"`{HelpText.DefaultOf(row)}`"]),
        ["unknown", "to", "redis"] => UnknownToRedis(),
        _ => throw new ArgumentException($"docs/settings.md asks for '{name}', which nothing generates.", nameof(name)),
    };

    /// <summary>A section runs from its first setting up to the one that starts another section of the page.</summary>
    private static IEnumerable<Setting> Section(string first, string page) => SettingsTable.Supported
        .SkipWhile(row => row.Name != first)
        .TakeWhile(row => row.Name == first || !page.Contains($"<!-- generated: from {row.Name} -->", StringComparison.Ordinal));

    /// <summary>Asks a real redis-server about every name and alias of the supported settings.</summary>
    private static List<string> UnknownToRedis()
    {
        using var directory = new TempDirectory();
        using ServerProcess redis = ServerProcess.Redis(directory.Path);
        using RespConnection connection = redis.Connect();
        return
        [
            .. from row in SettingsTable.Supported
               from name in row.Names
               where !connection.Must("CONFIG", "GET", name).Items.Any()
               select name == row.Name ? $"- `{name}`" : $"- `{name}` (write `{row.Name}` instead)",
        ];
    }

    private static IEnumerable<Setting> Having(Support support) => UnsupportedSettings.All.Where(row => row.Support == support);

    private static IEnumerable<string> Rows(string[] headings, IEnumerable<Setting> settings, Func<Setting, string[]> cells) =>
        settings.Select(row => cells(row).Prepend($"`{string.Join("`, `", row.Names)}`"))
            .Prepend(headings.Select(_ => "---")).Prepend(headings)
            .Select(row => $"| {string.Join(" | ", row)} |");

    [GeneratedRegex(@"<!-- generated: ([\w -]+?) -->.*?<!-- end -->", RegexOptions.Singleline)]
    private static partial Regex Generated();
}
