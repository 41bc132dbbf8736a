namespace ActorKv.EndToEnd.Tests.Lifecycle;

/// <summary>A change of phase waits for a script, so killing the script must not wait for the change.</summary>
public sealed class RunawayScriptTests : ServerTest
{
    private static readonly string[] Impatient = ["--busy-reply-threshold", "1"];

    [Theory]
    [InlineData("SCRIPT")]
    [InlineData("FUNCTION")]
    public void Script_that_holds_a_shutdown_up_can_be_killed(string kind)
    {
        Running node = Start(Impatient);
        node.Must("SET", "key", "value");
        node.Must("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('spin', function() while true do end end)");
        RunAway(node, kind == "SCRIPT" ? ["EVAL", "while true do end", "0"] : ["FCALL", "spin", "0"]);
        node.Process.Signal("TERM");
        Wait.Until(() => node.Process.Output.Contains("Saving the final RDB", StringComparison.Ordinal));

        Assert.StartsWith("BUSY", node.Call("PING").Text, StringComparison.Ordinal);
        node.Must(kind, "KILL");

        Assert.Equal(0, node.Process.WaitForExit());
        Assert.Equal("value", Start().Must("GET", "key").Text);
    }

    [Fact]
    public void Script_that_holds_a_full_sync_up_can_be_killed()
    {
        Running primary = Start(Own(new TempDirectory()), "--save", "");
        Running replica = Start([.. Impatient, "--replicaof", "127.0.0.1", $"{primary.Process.Port}"]);
        Wait.Until(() => replica.Info("replication")["master_link_status"] == "up");
        RunAway(replica, ["EVAL", "while true do end", "0"]);

        primary.Process.Kill();
        Own(new Running(primary.Process.StartAgain())).Must("SET", "key", "value");
        Wait.Until(() => replica.Call("GET", "key").Text.StartsWith("LOADING", StringComparison.Ordinal));
        replica.Must("SCRIPT", "KILL");

        Wait.Until(() => replica.Call("GET", "key").Text == "value");
    }

    private void RunAway(Running node, string[] script)
    {
        Own(node.Process.Connect()).Send(script[0], script[1..]);
        Wait.Until(() => node.Call("PING").IsError);
    }
}
