using ActorKv.Testing.Comparison;

namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class EncodedValueEventTests(SharedServers servers) : ClientTest(servers)
{
    [Fact]
    public void Bitmaps_sketches_places_and_payloads_send_the_notifications_of_Redis()
    {
        var dice = new Dice(3);
        IProbeSource[] sources = [new BitProbes(), new HyperLogLogProbes(), new GeoProbes(), new DumpProbes()];
        string[][] commands = [.. Enumerable.Range(0, 1500).Select(_ => dice.Pick(sources).Roll(dice).Args)];
        Assert.Equal(EventsOf(Redis, commands), EventsOf(Node, commands));
    }

    private List<string> EventsOf(Running server, string[][] commands)
    {
        Configure("notify-keyspace-events", "KA", server);
        RespConnection listener = Connect(server);
        listener.Must("PSUBSCRIBE", "*");
        server.Pipeline([.. commands, ["PUBLISH", "end", ""]]);

        List<string> events = [];
        while (listener.Read().Texts is [_, _, not "end" and var channel, var name])
            events.Add($"{channel} {name}");
        return events;
    }
}
