namespace ActorKv.EndToEnd.Tests.Persistence;

public sealed class KillTests : ServerTest
{
    [Theory]
    [InlineData("always")]
    [InlineData("everysec")]
    [InlineData("no")]
    public void Acknowledged_writes_survive_a_kill_under_load(string policy)
    {
        string[] args = [.. Logging, "--appendfsync", policy, "--shards", "4", "--auto-aof-rewrite-min-size", "32kb"];
        Running node = Start(args);
        var load = new Load(node.Process, clients: 4, (connection, client) =>
        {
            var replies = connection.Pipeline(
                [["INCR", $"first:{client}"], ["MULTI"], ["INCR", $"second:{client}"], ["RPUSH", $"third:{client}", "x"],
                [
                    "EXEC",
                ]]);
            Assert.Equal([replies[0].Text, replies[0].Text], replies[^1].Texts);
        });
        Wait.Until(() => long.Parse(node.Persistence("aof_rewrites")) >= 2);
        load.WaitForRounds(50);
        node.Process.Kill();
        load.WaitUntilCutOff();

        node = Start(args);
        foreach ((int client, long acknowledged) in load.Rounds.Index())
        {
            long second = node.Must("GET", $"second:{client}").Integer;
            Assert.InRange(second, acknowledged, acknowledged + 1);
            Assert.InRange(node.Must("GET", $"first:{client}").Integer, second, acknowledged + 1);
            Assert.Equal(second, node.Must("LLEN", $"third:{client}").Integer);
        }
    }
}
