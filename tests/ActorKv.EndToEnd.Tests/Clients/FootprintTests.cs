namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class FootprintTests : ServerTest
{
    [Fact]
    public void Memory_of_large_collections_and_strings_goes_back_to_the_system_after_a_flush()
    {
        using var node = ServerProcess.ActorKv(Home.Path, "--save", "");
        using RespConnection client = node.Connect();
        long Resident() => long.Parse(client.Info("memory")["used_memory_rss"]) >> 20;
        string value = new('v', 60_000);
        for (int i = 0; i < 2500; i++)
            client.Pipeline([["HSET", "hash", $"{i}", value], ["SET", $"string:{i}", value]]);
        long full = Resident();

        client.Must("FLUSHALL");

        Wait.Until(() => Resident() < full - 220);
    }

    [Fact]
    public void Stream_page_size_from_the_command_line_takes_effect()
    {
        using var node = ServerProcess.ActorKv(Home.Path, "--stream-node-max-entries", "2");
        using RespConnection client = node.Connect();
        client.Pipeline(Enumerable.Repeat<string[]>(["XADD", "stream", "*", "field", "value"], 6));

        Assert.Equal(4, client.Must("XTRIM", "stream", "MAXLEN", "~", 2).Integer);
    }
}
