using System.Text.RegularExpressions;

namespace ActorKv.EndToEnd.Tests.Clients;

public sealed partial class CommandListTests(SharedServers servers) : ClientTest(servers)
{
    // What Redis 7.2 and 7.4 added to the Redis that the tests run against.
    private static readonly string[] NewerThanDebians =
    [
        "waitaof", "client|setinfo", "client|no-touch", "cluster|myshardid",
        "hexpire", "hpexpire", "hexpireat", "hpexpireat", "hexpiretime", "hpexpiretime", "httl", "hpttl", "hpersist",
    ];

    [Fact]
    public void The_compatibility_page_lists_the_commands_of_the_table()
    {
        string path = Path.Combine(Repository.Root, "docs", "compatibility.md");
        string expected = Generated().Replace(File.ReadAllText(path),
            _ => $"<!-- generated: commands -->\n{CommandList()}\n<!-- end -->");
        if (Environment.GetEnvironmentVariable("UPDATE_DOCS") == "1")
            File.WriteAllText(path, expected);
        Assert.True(expected == File.ReadAllText(path), "docs/compatibility.md is stale. Run this test with UPDATE_DOCS=1.");
        Assert.Contains("`ZADD`", expected);
    }

    [Fact]
    public void Command_docs_name_the_groups_that_Redis_does()
    {
        string[] names = ["get", "zadd", "del", "multi", "client|list", "no-such-command"];
        Assert.Equal(Groups(Redis, names), Groups(Node, names));
    }

    [Theory]
    [InlineData("xread")]
    [InlineData("xreadgroup")]
    [InlineData("georadius")]
    [InlineData("georadiusbymember")]
    public void Keys_after_a_keyword_are_specified_as_in_Redis(string name)
    {
        string Specs(Running server) => string.Join('\n', server.Must("COMMAND", "INFO", name).Items[0].Items[8].Items
            .Select(spec => string.Join(' ', spec.Items.TakeLast(6))));
        Assert.Equal(Specs(Redis), Specs(Node));
    }

    [Fact]
    public void A_wrong_count_of_keys_gives_no_keys() => AssertSameReplies(string.Join(';',
        from request in (string[])["ZINTERSTORE target # a b", "LMPOP # a LEFT", "EVAL script # a b"]
        from count in (string[])["-1", "0", "1", "2", "3", "x"]
        select $"COMMAND GETKEYS {request.Replace("#", count, StringComparison.Ordinal)}"));

    private static List<(string Name, string Group)> Groups(Running server, params string[] names) =>
    [
        .. server.Must("COMMAND", "DOCS", names).Items.Chunk(2)
            .Select(pair => (pair[0].Text, pair[1].Items.Chunk(2).Single(field => field[0].Text == "group")[1].Text)),
    ];

    /// <summary>Subcommands follow their command in brackets.</summary>
    private static string Listing(IEnumerable<string> names) => string.Join(", ", names
        .Select(name => name.ToUpperInvariant().Split('|'))
        .GroupBy(parts => parts[0], parts => parts.ElementAtOrDefault(1))
        .OrderBy(command => command.Key, StringComparer.Ordinal)
        .Select(command => command.OfType<string>().Order(StringComparer.Ordinal).ToList() is [_, ..] subcommands
            ? $"`{command.Key}` ({string.Join(", ", subcommands)})"
            : $"`{command.Key}`"));

    private string CommandList()
    {
        string[] present = Node.Must("COMMAND", "LIST").Texts;
        IEnumerable<string> rows = Groups(Node, present)
            .GroupBy(command => command.Group, command => command.Name)
            .OrderBy(family => family.Key, StringComparer.Ordinal)
            .Select(family => $"| {family.Key} | {Listing(family)} |");

        // A command that is absent as a whole is named without its subcommands.
        IEnumerable<string> absent = Redis.Must("COMMAND", "LIST").Texts.Union(NewerThanDebians).Except(present)
            .Where(name => name.Split('|') is not [var container, _] || present.Contains(container));
        return $"| Family | Commands |\n| --- | --- |\n{string.Join('\n', rows)}\n\nThese commands of Redis 7.4 are absent: "
            + $"{Listing(absent)}.";
    }

    [GeneratedRegex("<!-- generated: commands -->.*?<!-- end -->", RegexOptions.Singleline)]
    private static partial Regex Generated();
}
