namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class WatchTests : ServerTest
{
    [Fact]
    public void Watches_are_checked_on_a_shard_that_has_run_no_command_yet()
    {
        Running node = Start("--shards", "64");
        for (int i = 0; i < 20; i++)
            Assert.Equal(["OK"], node.Pipeline([["WATCH", "watched"], ["MULTI"], ["SET", $"{i}", ""], ["EXEC"]])[^1].Texts);
    }

    [Fact]
    public void Check_and_set_from_many_clients_loses_no_update()
    {
        Running node = Start([.. Logging, "--shards", "7", "--io-threads", "2"]);
        node.Must("MSET", "a", 0, "b", 0, "c", 0);
        var load = new Load(node.Process, clients: 4, (connection, _) =>
        {
            for (bool isDone = false; !isDone;)
            {
                Reply values = connection.Pipeline([["WATCH", "a"], ["MGET", "a", "b", "c"]])[1];
                string next = $"{Assert.Single(values.Items.Distinct()).Integer + 1}";
                isDone =
                    !connection.Pipeline([["MULTI"], ["MSET", "a", next, "b", next], ["SET", "c", next], ["EXEC"]])[^1].IsNull;
            }
        });
        load.WaitForRounds(50);
        load.Stop();
        Assert.Equal(load.Rounds.Sum(), node.Must("GET", "c").Integer);
    }
}
