namespace ActorKv.EndToEnd.Tests.Persistence;

public sealed class ShutdownTests : ServerTest
{
    [Theory]
    [InlineData("900 1", "SHUTDOWN", true)]
    [InlineData("900 1", "SHUTDOWN NOSAVE", false)]
    [InlineData("", "SHUTDOWN", false)]
    [InlineData("", "SHUTDOWN SAVE", true)]
    [InlineData("900 1", "TERM", true)]
    [InlineData("900 1", "INT", true)]
    public void Stopping_saves_by_the_rules_unless_told_otherwise(string rules, string how, bool saves)
    {
        // A shell's background job ignores SIGINT, and its children inherit that.
        var process = ServerProcess.Launch(
            "env", Home.Path, "--default-signal", ServerProcess.ActorKvProgram, "--save", rules, "--pidfile", "pid");
        Running node = Own(new Running(process.WaitUntilReady()));
        node.Must("SET", "key", "value");
        List<string> expected = node.Data();
        Assert.Equal($"{process.Id}\n", File.ReadAllText(Home["pid"]));

        if (how.Split(' ') is ["SHUTDOWN", .. var options])
            node.ShutDown(options);
        else
            process.Signal(how);

        Assert.Equal(0, process.WaitForExit());
        Assert.False(File.Exists(Home["pid"]));
        Assert.Equal(saves ? expected : null, File.Exists(Home[Dump]) ? DataIn(Dump) : null);
    }

    [Fact]
    public void Final_snapshot_has_every_write_that_was_acknowledged_before_the_exit()
    {
        Running node = Start();
        node.AddBallast(20_000);
        var load = new Load(node.Process, clients: 3, (connection, client) => connection.Must("INCR", client));
        load.WaitForRounds(20);
        node.Must("BGSAVE");
        node.ShutDown();
        load.WaitUntilCutOff();

        Running copy = StartRedis(CopyOf(Dump));
        Assert.All(load.Rounds.Index(),
            client => Assert.InRange(copy.Must("GET", client.Index).Integer, client.Item, client.Item + 1));
    }

    [Fact]
    public void Node_stays_up_when_its_final_save_fails()
    {
        Running node = Start();
        Directory.CreateDirectory(Home[$"{Dump}/obstacle"]);
        node.Process.Signal("TERM");
        Wait.Until(() => node.Process.Output.Contains("Can't exit", StringComparison.Ordinal));
        Assert.Equal("ERR Errors trying to SHUTDOWN. Check logs.", node.Call("SHUTDOWN").Text);
        node.Must("SET", "key", "value");

        Directory.Delete(Home[Dump], recursive: true);
        node.ShutDown();
        Assert.Single(DataIn(Dump));
    }
}
