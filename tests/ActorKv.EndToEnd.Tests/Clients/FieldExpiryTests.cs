namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class FieldExpiryTests : ServerTest
{
    [Fact]
    public void Fields_that_nobody_asks_for_expire_with_an_HDEL_and_a_notification()
    {
        Running server = Start([.. Logging, "--notify-keyspace-events", "Ehg"]);
        using RespConnection listener = server.Process.Connect();
        listener.Must("PSUBSCRIBE", "__keyevent@0__:*");
        server.Must("HSET", "h", "a", 1, "b", 2);
        server.Must("HEXPIRE", "h", 1000, "FIELDS", 2, "a", "b");
        Assert.EndsWith("subexpiry=1", server.Info("keyspace")["db0"]);
        server.Must("HPERSIST", "h", "FIELDS", 1, "a");
        server.Must("HPEXPIRE", "h", 20, "FIELDS", 2, "a", "b");

        Assert.Equal(
            ["hset", "hexpire", "hpersist", "hexpire", "hexpired", "del"],
            Enumerable.Range(0, 6).Select(_ => listener.Read().Items[2].Text.Split(':')[1]));
        Assert.Equal("2", server.Info("stats")["expired_subkeys"]);
        Assert.Contains("HDEL\r\n$1\r\nh\r\n$1\r\na\r\n$1\r\nb\r\n", File.ReadAllText(Home[Aof]));
    }

    [Fact]
    public void Snapshot_and_payload_are_of_version_12_only_while_a_field_has_a_time()
    {
        Running server = Start();
        server.AddBallast(2000);
        server.Must(
            "HSETEX", "h", "EX", 1000, "FIELDS", 700, Enumerable.Range(0, 700).Select(number => new[] { $"f{number}", "v" }));
        string payload = server.Must("DUMP", "h").Text;
        Assert.Equal((24, 12), (payload[0], payload[^10]));
        server.Must("RESTORE", "copy", 0, payload);
        Assert.Equal(server.Must("HPEXPIRETIME", "h", "FIELDS", 1, "f9"), server.Must("HPEXPIRETIME", "copy", "FIELDS", 1, "f9"));
        server.Must("SAVE");
        Assert.StartsWith("REDIS0012", File.ReadAllText(Home[Dump]));
        AssertHolds(server.Data(), Start(CopyOf(Dump)));

        server.Must("DEL", "copy");
        server.Must("HPERSIST", "h", "FIELDS", 700, Enumerable.Range(0, 700).Select(number => $"f{number}"));
        server.Must("SAVE");
        Assert.Equal(10, server.Must("DUMP", "h").Text[^10]);
        Assert.Equal(server.Data(), DataIn(Dump));
    }
}
