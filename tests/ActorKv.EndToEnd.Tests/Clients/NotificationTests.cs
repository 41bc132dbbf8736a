using ActorKv.Testing.Comparison;

namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class NotificationTests(SharedServers servers) : ClientTest(servers)
{
    private const string Setting = "notify-keyspace-events";

    [Theory]
    [InlineData(typeof(StringProbes))]
    [InlineData(typeof(KeyProbes))]
    [InlineData(typeof(ListProbes))]
    [InlineData(typeof(SetProbes))]
    [InlineData(typeof(SortedSetProbes))]
    [InlineData(typeof(SortProbes))]
    [InlineData(typeof(HashProbes))]
    public void Commands_send_the_events_that_Redis_sends(Type source)
    {
        var (dice, probes) = (new Dice(1), (IProbeSource)Activator.CreateInstance(source));
        Probe[] rolled = [.. Enumerable.Range(0, 1000).Select(_ => probes.Roll(dice))];
        string[] differences =
        [
            .. rolled.Zip(EventsOfEach(Redis, rolled), EventsOfEach(Node, rolled))
                .Where(row => row.Second != row.Third)
                .DistinctBy(row => row.First.Args[0])
                .Select(row => $"{row.First}\n  Redis:   {row.Second}\n  ActorKv: {row.Third}"),
        ];
        Assert.True(differences.Length == 0, string.Join('\n', differences));
    }

    [Fact]
    public void Key_that_nobody_reads_is_reported_on_both_channels_when_it_expires()
    {
        Configure(Setting, "KEx");
        RespConnection listener = Connect();
        listener.Must("PSUBSCRIBE", "*");
        Node.Must("SET", "brief", "v", "PX", 1);
        Assert.Equal(["pmessage", "*", "__keyspace@0__:brief", "expired"], listener.Read().Texts);
        Assert.Equal(["pmessage", "*", "__keyevent@0__:expired", "brief"], listener.Read().Texts);
    }

    [Theory]
    [InlineData("KA")]
    [InlineData("EKg$lshzxetdm")]
    [InlineData("nzl$E")]
    [InlineData("Kq")]
    public void Setting_is_read_and_printed_as_in_Redis(string letters)
    {
        Configure(Setting, "");
        Configure(Setting, "", Redis);
        AssertSameReplies($"CONFIG SET {Setting} {letters}; CONFIG GET {Setting}");
    }

    /// <summary>Leaves out <c>expired</c>, since Redis takes its time over a key that was set with a time in the past.</summary>
    private List<string> EventsOfEach(Running server, Probe[] probes)
    {
        Configure(Setting, "Eg$lshztnm", server);
        RespConnection listener = Connect(server);
        listener.Must("PSUBSCRIBE", "*");
        List<string> events = [];
        foreach (Probe[] pipeline in probes.Chunk(50))
        {
            server.Pipeline(pipeline.SelectMany(probe => (string[][])[probe.Args, ["PUBLISH", "end", ""]]));

            // SORT looks up its weights in no set order.
            foreach (Probe probe in pipeline)
                events.Add(string.Join(", ", probe.Args[0] is "SORT" or "SORT_RO" ? UntilEnd().Order() : UntilEnd()));
        }

        return events;

        IEnumerable<string> UntilEnd()
        {
            while (listener.Read().Texts is [_, _, not "end" and var channel, var key])
                yield return $"{channel["__keyevent".Length..]} {key}";
        }
    }
}
