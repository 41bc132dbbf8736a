using System.Text.Json.Nodes;

namespace ActorKv.EndToEnd.Tests.Persistence;

/// <summary>Data directories that other servers, and earlier versions of this one, have written.</summary>
public sealed class FixtureTests : ServerTest
{
    private static readonly string[] Kinds = ["rdb", "hybrid", "commands"];

    [Theory]
    [InlineData("format-1", "")]
    [InlineData("servers/redis-4.0", "")]
    [InlineData("servers/redis-6.2", "")]
    [InlineData("servers/redis-7.0", "shop")]
    [InlineData("servers/redis-7.4", "shop")]
    [InlineData("servers/valkey-8.0", "shop")]
    public void Files_load_to_their_expected_data_and_again_after_a_save_and_each_rewrite(string writer, string library) =>
        Assert.All(Kinds, kind => AssertKeeps(
            Own(TempDirectory.CopyOf(Repository.Fixture(writer, kind))), kind != "rdb",
            Repository.Fixture(writer, "expected.json"), library));

    [Fact]
    public void Snapshots_of_an_earlier_version_still_say_how_they_stand_to_their_logs()
    {
        TempDirectory covered = Own(TempDirectory.CopyOf(Repository.Fixture("relation-1", "covered")));
        Assert.Equal("1", Start(covered, Logging).Must("GET", "a").Text);
        Assert.Empty(Directory.GetFiles(covered.Path, "*.passed-over-*"));

        TempDirectory newer = Own(TempDirectory.CopyOf(Repository.Fixture("relation-1", "newer")));
        Assert.Contains("is newer than", Refusal(newer, Logging), StringComparison.Ordinal);
        Assert.Equal("2", Start(newer).Must("GET", "b").Text);
    }

    [SkippableFact]
    public void Public_dumps_load_to_their_expected_data_and_again_after_a_save_and_each_rewrite()
    {
        Skip.IfNot(Directory.Exists(Repository.PublicDumps), "The public dumps are not beside the repository.");
        string[] paths = Directory.GetFiles(Repository.PublicDumps, "*.rdb");
        Assert.NotEmpty(paths);
        Assert.All(paths, path =>
        {
            TempDirectory directory = Own(new TempDirectory());
            File.Copy(path, directory[Dump]);
            AssertKeeps(directory, hasAof: false, Path.ChangeExtension(path, "json"),
                Path.GetFileName(path) == "function.rdb" ? "mylib" : "");
        });
    }

    private void AssertKeeps(TempDirectory directory, bool hasAof, string expectedPath, string library)
    {
        JsonObject expected = JsonNode.Parse(File.ReadAllText(expectedPath)).AsObject();
        string header = expected.Any(key => key.Value["field_expires_at_ms"] is not null) ? "REDIS0012" : "REDIS0010";
        using Running server = Start(directory, ["--enable-debug-command", "yes", .. hasAof ? Logging : []]);
        Check("loading");

        server.Must("DEBUG", "RELOAD");
        Check("a save");
        Assert.StartsWith(header, File.ReadAllText(directory[Dump]));

        server.Set("appendonly", "yes");
        server.WaitForJobs();
        foreach (string preamble in new[] { "no", "yes" })
        {
            server.Set("aof-use-rdb-preamble", preamble);
            server.Finish("BGREWRITEAOF");
            server.Must("DEBUG", "LOADAOF");
            Check($"a rewrite with aof-use-rdb-preamble {preamble}");
            Assert.StartsWith(preamble == "yes" ? header : "#AKV1", File.ReadAllText(directory[Aof]));
        }

        void Check(string step)
        {
            JsonObject actual = KeyspaceJson.Of(server);
            string[] differing = [.. expected.Concat(actual).Select(key => key.Key)
                .Where(key => !JsonNode.DeepEquals(Plain(expected[key]), actual[key]))];
            Assert.True(differing.Length == 0, $"After {step}, these keys differ: {string.Join(", ", differing.Distinct())}");
            Assert.Equal(library, string.Join(' ', server.Must("FUNCTION", "LIST").Items.Select(found => found.Items[1].Text)));
        }

        static JsonNode Plain(JsonNode key) => key is null ? null : KeyspaceJson.WithPlainScores(key);
    }
}
