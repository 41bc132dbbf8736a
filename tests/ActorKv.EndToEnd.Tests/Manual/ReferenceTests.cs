using System.Text.RegularExpressions;

namespace ActorKv.EndToEnd.Tests.Manual;

/// <summary>What the manual points to exists: files, headings and messages.</summary>
public sealed class ReferenceTests
{
    [Fact]
    public void Relative_links_and_anchors_resolve() => AssertNone(Page.BrokenLinks(Repository.Root));

    [Fact]
    public void The_archive_has_the_files_for_operators_and_all_that_the_manual_links_to()
    {
        Assert.Contains("deploy/copy-manual \"$tree\"", File.ReadAllText(Path.Combine(Repository.Root, "deploy", "package")));
        using var tree = new TempDirectory();
        Assert.Equal((0, ""), Shell.Run($"'{Repository.Root}/deploy/copy-manual' '{tree.Path}'"));

        string[] wanted =
        [
            "README.md", "docs/speed.svg", "deploy/actorkv.conf", "deploy/actorkv.service", "hocon/node.conf",
            "hocon/cluster.conf", "deploy/monitoring/alerts.yml", "deploy/monitoring/grafana/dashboards/actorkv.json",
            "src/ActorKv.Hosting/Grpc/actorkv/v1/actorkv.proto",
        ];
        AssertNone(wanted.Where(name => !File.Exists(tree[name])));
        AssertNone(Page.BrokenLinks(tree.Path));
    }

    [Fact]
    public void The_README_lists_every_page()
    {
        string readme = File.ReadAllText(Path.Combine(Repository.Root, "README.md"));
        IEnumerable<string> pages = Directory.GetFiles(Path.Combine(Repository.Root, "docs"), "*.md").Select(Path.GetFileName);
        AssertNone(pages.Where(name => !readme.Contains($"](docs/{name}) |")));
    }

    [Fact]
    public void Each_message_of_the_troubleshooting_page_is_in_the_source()
    {
        string[] sources = Directory.GetFiles(Path.Combine(Repository.Root, "src"), "*.cs", SearchOption.AllDirectories);
        string texts = string.Join('\n', sources.SelectMany(Wordings));
        string[] messages =
        [
            .. from row in Page.InRepository("docs/troubleshooting.md").Prose
               where row.StartsWith("| `", StringComparison.Ordinal)
               from quoted in Regex.Matches(row.Split('|')[1], "`([^`]+)`")
               select quoted.Groups[1].Value,
        ];

        Assert.NotEmpty(messages);
        AssertNone(messages.Where(message => !Regex.IsMatch(texts, PatternOf(message))));
    }

    /// <summary>The page has "…" where the source has a {placeholder}.</summary>
    private static string PatternOf(string message) => string.Join(@"\{.*", message.Split('…').Select(Regex.Escape));

    /// <summary>A file without comments and with its split strings joined, once for each side of {(a ? "b" : "c")}.</summary>
    private static string[] Wordings(string path)
    {
        const string Choice = """\{\([^"?]*\? "([^"]*)" : "([^"]*)"\)\}""";
        string code = Regex.Replace(File.ReadAllText(path), @"(?m)^\s*//.*$", "");
        code = Regex.Replace(code, """(?:"|"u8)\s+\+ \$?["]""", "");
        return [Regex.Replace(code, Choice, "$1"), Regex.Replace(code, Choice, "$2")];
    }

    private static void AssertNone(IEnumerable<string> missing)
    {
        string list = string.Join('\n', missing);
        Assert.True(list is "", $"Not found:\n{list}");
    }
}
