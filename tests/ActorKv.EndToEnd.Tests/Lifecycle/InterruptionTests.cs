using ActorKv.EndToEnd.Tests.Replication;

namespace ActorKv.EndToEnd.Tests.Lifecycle;

public sealed class InterruptionTests : ReplicationTest
{
    [Fact]
    public void Background_save_can_be_cancelled()
    {
        Running node = Start("--save", "");
        Assert.Equal("ERR Background saving is currently not in progress or scheduled", node.Call("BGSAVE", "CANCEL").Text);
        Assert.Equal("ERR syntax error", node.Call("BGSAVE", "CANCEL", "SCHEDULE").Text);
        node.AddBallast(100_000);

        // A save may be past its last look at the cancellation.
        Wait.Until(() =>
        {
            File.Delete(Home[Dump]);
            Reply reply = node.Pipeline([["BGSAVE"], ["BGSAVE", "cancel"]])[1];
            node.WaitForJobs();
            return reply.Text == "Background saving cancelled" && !File.Exists(Home[Dump]);
        });
        Assert.Empty(Directory.GetFiles(Home.Path));
        Assert.Equal("ok", node.Persistence("rdb_last_bgsave_status"));

        Wait.Until(() =>
        {
            node.WaitForJobs();
            File.Delete(Home[Dump]);
            return node.Pipeline([["BGREWRITEAOF"], ["BGSAVE", "SCHEDULE"], ["BGSAVE", "CANCEL"]])[2].Text == "Scheduled background saving cancelled";
        });
        node.WaitForJobs();
        Assert.False(File.Exists(Home[Dump]));
    }

    [Fact]
    public void Shutdown_that_waits_for_a_replica_can_be_aborted()
    {
        Running primary = Start();
        Running replica = Start(NewDirectory(), Following(primary.Process.Port));
        AwaitSync(primary, replica);
        primary.Pipeline([["SET", "key", "confirmed"], ["WAIT", "1", "0"]]);
        replica.Process.Signal("STOP");
        primary.Must("SET", "key", "unconfirmed");

        using RespConnection stopper = primary.Process.Connect();
        stopper.Send("SHUTDOWN");
        Wait.Until(() => primary.Call("SHUTDOWN", "ABORT").Text == "OK");

        Assert.Equal("ERR Errors trying to SHUTDOWN. Check logs.", stopper.Read().Text);
        Assert.Equal("ERR No shutdown in progress.", primary.Call("SHUTDOWN", "ABORT").Text);
        primary.Must("SET", "key", "later");
        primary.ShutDown("NOW");
        Assert.Contains("later", Assert.Single(DataIn(Dump)), StringComparison.Ordinal);
    }

    [Fact]
    public void Shutdown_that_waits_for_a_replica_is_hurried_by_a_second_one()
    {
        Running primary = Start();
        Running replica = Start(NewDirectory(), Following(primary.Process.Port));
        AwaitSync(primary, replica);
        primary.Pipeline([["SET", "key", "confirmed"], ["WAIT", "1", "0"]]);
        replica.Process.Signal("STOP");
        primary.Must("SET", "key", "unconfirmed");
        primary.Process.Signal("TERM");
        Wait.Until(() => primary.Process.Output.Contains("Waiting for replicas", StringComparison.Ordinal));

        primary.ShutDown("NOW");

        primary.Process.WaitForOutput("No longer waiting for replicas");
        Assert.Contains("unconfirmed", Assert.Single(DataIn(Dump)), StringComparison.Ordinal);
    }

    [Fact]
    public void Transaction_that_was_queued_before_the_data_became_stale_is_refused()
    {
        Running node = Start("--replica-serve-stale-data", "no");
        using RespConnection reader = node.Process.Connect();
        reader.Pipeline([["MULTI"], ["GET", "key"]]);
        node.Must("REPLICAOF", "127.0.0.1", ServerProcess.FreePort());

        Assert.StartsWith("EXECABORT Transaction discarded because of: MASTERDOWN", reader.Call("EXEC").Text);
    }
}
