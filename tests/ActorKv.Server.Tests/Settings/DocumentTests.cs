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
        string expected = Generated().Replace(File.ReadAllText(path), match =>
            $"<!-- generated: {match.Groups[1]} -->\n{string.Join('\n', Table(match.Groups[1].Value))}\n<!-- end -->");
        if (Environment.GetEnvironmentVariable("UPDATE_DOCS") == "1")
            File.WriteAllText(path, expected);
        Assert.True(expected == File.ReadAllText(path), "docs/settings.md is stale. Run this test with UPDATE_DOCS=1.");
        Assert.All(SettingsTable.Supported, setting => Assert.Contains($"| `{setting.Name}`", expected));
    }

    [Fact]
    public void Help_names_every_setting() =>
        Assert.All(SettingsTable.Supported, setting => Assert.Contains($"--{setting.Name}", HelpText.Usage));

    private static IEnumerable<string> Table(string name) => name switch
    {
        "supported" => Rows(
            ["Setting", "Values", "Default", "CONFIG SET", "Meaning"],
            SettingsTable.Supported,
            row =>
            [
                row.Choices, row.DefaultInWords ?? $"`{HelpText.DefaultOf(row)}`", row.Support == Support.Live ? "yes" : "no",
                row.Description,
            ]),
        "refused" => Rows(
            ["Setting", "Accepted values", "If it were ignored"], Having(Support.Refused), row => [row.Choices, row.Description]),
        _ => Rows(["Setting", "In effect"], Having(Support.Absent), row => [$"`{HelpText.DefaultOf(row)}`"]),
    };

    private static IEnumerable<Setting> Having(Support support) => UnsupportedSettings.All.Where(row => row.Support == support);

    private static IEnumerable<string> Rows(string[] headings, IEnumerable<Setting> settings, Func<Setting, string[]> cells) =>
        settings.Select(row => cells(row).Prepend($"`{string.Join("`, `", row.Names)}`"))
            .Prepend(headings.Select(_ => "---")).Prepend(headings)
            .Select(row => $"| {string.Join(" | ", row)} |");

    [GeneratedRegex(@"<!-- generated: (\w+) -->.*?<!-- end -->", RegexOptions.Singleline)]
    private static partial Regex Generated();
}
