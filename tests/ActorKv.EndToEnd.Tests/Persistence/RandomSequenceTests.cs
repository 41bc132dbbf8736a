using ActorKv.Testing.Comparison;

namespace ActorKv.EndToEnd.Tests.Persistence;

public sealed class RandomSequenceTests : ServerTest
{
    private const int Turns = 1200;

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(7)]
    public void Replies_and_data_are_those_of_Redis_and_each_kind_of_file_restores_them_in_both_servers(int shards)
    {
        Running node = Start([.. Logging, "--save", "", "--shards", $"{shards}"]), redis = StartRedis();
        var probes = new MixedProbes(seed: shards);
        List<string> expected = null;

        RunAndCheck(Aof, "plain tail");
        node.Must("SAVE");
        Check(Dump, "dump");

        node.Finish("BGREWRITEAOF");
        Assert.StartsWith("REDIS", File.ReadAllText(Home[Aof]), StringComparison.Ordinal);
        RunAndCheck(Aof, "hybrid AOF");

        node.Set("aof-use-rdb-preamble", "no");
        node.Finish("BGREWRITEAOF");
        Assert.Contains(File.ReadAllText(Home[Aof])[0], "#*");
        RunAndCheck(Aof, "log as commands");

        void RunAndCheck(string file, string kind)
        {
            foreach (int protocol in new[] { 2, 3 })
            {
                using RespConnection theirs = redis.Process.Connect(), ours = node.Process.Connect();
                theirs.Must("HELLO", protocol);
                ours.Must("HELLO", protocol);
                Differential.CompareReplies(theirs, ours, probes.Roll(Turns), $"seed {shards}, RESP{protocol}, {kind}");
            }

            Differential.CompareData(expected = redis.Data(), node.Data(), $"seed {shards}, {kind}");
            Assert.NotEmpty(expected);
            Check(file, kind);
        }

        // The shard count leaves no trace in the files.
        void Check(string file, string kind)
        {
            Differential.CompareData(expected, DataIn(file), $"seed {shards}, {kind} in Redis");
            AssertHolds(expected, Start(CopyOf(file), [.. file == Aof ? Logging : [], "--shards", $"{8 - shards}"]),
                $"seed {shards}, {kind}");
        }
    }

    [Fact]
    public void Each_kind_of_file_that_Redis_writes_restores_its_data()
    {
        Running redis = StartRedis(Home, Logging);
        var probes = new MixedProbes(seed: 4);

        RunAndCheck("plain tail");
        redis.Must("SAVE");
        AssertHolds(redis.Data(), Start(CopyOf(Dump)), "dump");
        redis.Finish("BGREWRITEAOF");
        RunAndCheck("hybrid AOF");
        redis.Set("aof-use-rdb-preamble", "no");
        redis.Finish("BGREWRITEAOF");
        RunAndCheck("log as commands");

        void RunAndCheck(string kind)
        {
            redis.Pipeline(probes.Roll(2 * Turns).Select(probe => probe.Args));

            // Redis's AOF leaves out some changes to consumer groups, so what counts is what Redis itself finds in it.
            List<string> expected = StartRedis(Own(TempDirectory.CopyOf(Home.Path)), Logging).Data();
            AssertHolds(expected, Start(Own(TempDirectory.CopyOf(Home.Path)), Logging), kind);
        }
    }
}
