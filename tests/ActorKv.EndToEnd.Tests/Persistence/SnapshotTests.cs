namespace ActorKv.EndToEnd.Tests.Persistence;

public sealed class SnapshotTests : ServerTest
{
    [Fact]
    public void Save_holds_other_clients_up_and_a_background_save_does_not()
    {
        Running node = Start("--save", "");
        node.AddBallast(100_000);
        RespConnection saver = Own(node.Process.Connect());
        string temporary = Home[$"temp-{node.Process.Id}.rdb"];

        // A save may end before it is seen, so each half tries until it has caught one under way.
        Wait.Until(() =>
        {
            saver.Send("SAVE");
            bool isCaught = false;
            while (!isCaught && saver.Socket.Available == 0)
                isCaught = File.Exists(temporary);
            node.Must("INCR", "counter");
            Assert.False(File.Exists(temporary));
            Assert.Equal("OK", saver.Read().Text);
            return isCaught;
        });
        Wait.Until(() =>
        {
            node.WaitForJobs();
            var replies = node.Pipeline([["BGSAVE"], ["INCR", "counter"], ["BGSAVE"], ["SAVE"]]);
            Assert.Equal("Background saving started", replies[0].Text);
            return replies.Skip(2).All(reply => reply.Text == "ERR Background save already in progress");
        });

        node.WaitForJobs();
        Assert.Equal("1", node.Persistence("rdb_changes_since_last_save"));
        Assert.Equal(node.Must("GET", "counter").Integer - 1, StartRedis(CopyOf(Dump)).Must("GET", "counter").Integer);
    }

    [Fact]
    public void Save_rules_fire_when_both_their_time_and_their_changes_are_reached()
    {
        Running node = Start();
        long started = node.Must("LASTSAVE").Integer;
        Assert.Equal("900 1 300 10 60 10000", node.Must("CONFIG", "GET", "save").Texts[1]);
        node.Set("save", "900 1 1 3");
        node.Must("MSET", "a", 1, "b", 2);
        Wait.Until(() => long.Parse(node.Info("server")["uptime_in_seconds"]) >= 2);
        Assert.Equal(("0", "2"), (node.Persistence("rdb_saves"), node.Persistence("rdb_changes_since_last_save")));

        node.Must("SET", "c", 3);
        Wait.Until(() => node.Persistence("rdb_changes_since_last_save") == "0");
        Assert.Equal(node.Data(), DataIn(Dump));
        Assert.True(node.Must("LASTSAVE").Integer > started);
    }

    [Fact]
    public void Flushall_writes_an_empty_snapshot_only_while_there_are_rules()
    {
        Running node = Start("--save", "");
        node.Must("SET", "key", "value");
        node.Must("SAVE");
        node.Must("FLUSHALL");
        Assert.Single(DataIn(Dump));

        node.Set("save", "900 1");
        node.Must("FLUSHALL");
        Assert.Empty(DataIn(Dump));
    }

    [Fact]
    public void Compression_and_checksum_follow_their_settings()
    {
        Running node = Start("--dbfilename", "other.rdb");
        node.Must("SET", "key", new string('x', 10_000));
        foreach (bool isOn in new[] { true, false })
        {
            node.Set("rdbcompression", isOn ? "yes" : "no");
            node.Set("rdbchecksum", isOn ? "yes" : "no");
            node.Must("SAVE");
            byte[] file = File.ReadAllBytes(Home["other.rdb"]);
            Assert.Equal((isOn, isOn), (file.Length < 10_000, file[^8..].Any(part => part != 0)));
            AssertHolds(node.Data(), StartRedis(CopyOf("other.rdb", Dump)));
        }
    }

    [Fact]
    public void Failed_background_save_stops_writes_until_a_save_succeeds()
    {
        Running node = Start();
        node.Must("SET", "key", "value");
        Directory.CreateDirectory(Home[$"{Dump}/obstacle"]);
        node.Must("BGSAVE");
        Wait.Until(() => node.Persistence("rdb_last_bgsave_status") == "err");

        Assert.StartsWith("MISCONF", node.Call("SET", "key", "other").Text, StringComparison.Ordinal);
        Assert.Equal("PONG", node.Call("PING").Text);
        Assert.Equal("value", node.Must("GET", "key").Text);
        node.Set("stop-writes-on-bgsave-error", "no");
        node.Must("SET", "key", "other");
        node.Set("stop-writes-on-bgsave-error", "yes");

        Directory.Delete(Home[Dump], recursive: true);
        Wait.Until(() => !node.Call("SAVE").IsError);
        node.Must("SET", "key", "third");
        Assert.Empty(Directory.GetFiles(Home.Path, "temp-*"));
    }
}
