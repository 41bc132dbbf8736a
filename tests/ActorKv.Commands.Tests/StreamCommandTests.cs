using ActorKv.Keyspace;
using ActorKv.Testing.Comparison;

namespace ActorKv.Commands.Tests;

public sealed class StreamCommandTests : IDisposable
{
    private const string Greatest = "18446744073709551615";

    private readonly LocalServer _server = new([.. DataCommands.Groups]);

    public void Dispose() => _server.Dispose();

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void Replies_data_and_effects_are_those_of_Redis(int seed) => FamilyComparison.Run(new StreamProbes(), seed);

    [Fact]
    public void Approximate_trims_take_the_entries_that_Redis_takes_and_replay_exactly()
    {
        using var directory = new TempDirectory();
        using var process = ServerProcess.Redis(directory.Path);
        using RespConnection redis = process.Connect();
        var dice = new Dice(3);
        Differential.CompareReplies(redis, _server, Enumerable.Range(1, 6000).Select(i => dice.Between(0, 199) switch
        {
            0 => new Probe("XTRIM", "s", "MAXLEN", "~", dice.Between(100, 900), dice.Maybe("LIMIT", dice.Between(0, 250))),
            1 => new("XTRIM", "s", "MINID", "~", Math.Max(0, i - dice.Between(100, 900))),
            2 => new("XADD", "s", "MAXLEN", dice.Pick("~", "="), dice.Between(100, 900), i, "f", "v"),
            3 => new("XINFO", "STREAM", "s") { Compared = reply => StreamDump.Without(reply, "radix-tree-nodes") },
            < 20 => new("XDEL", "s", dice.Between(0, i)),
            _ => new("XADD", "s", i, dice.Pick("f", "f", "g"), i / 1000 % 2 == 0
                ? dice.Random.NextInt64(long.MinValue, long.MaxValue) >> (i % 64)
                : dice.Word()),
        }), "trims");
        AssertReplaysExactly();
    }

    [Fact]
    public void AOF_keeps_delivery_times_counts_and_idle_consumers()
    {
        (var dice, var source) = (new Dice(4), new StreamProbes());
        for (int i = 0; i < 4000; i++)
        {
            _server.Context.Now += dice.Between(-2, 5);
            _server.Pipeline([source.Roll(dice).Args, ["XADD", "timed", "MAXLEN", "3", "*", "f", "v"]]);
        }

        AssertReplaysExactly();
    }

    [Theory]
    [InlineData("XADD s 1 a 1; XADD s 2 b 2; XADD s 3 c 3; XDEL s 3; XREAD STREAMS s +", "*[*[$s, *[*[$2-0, *[$b, $2]]]]]")]
    [InlineData("XADD s MAXLEN 0 1 a 1; XREAD STREAMS s none + +", "*(nil)")]
    [InlineData("XREAD STREAMS a b 0", "-ERR Unbalanced 'xread' list of streams: for each stream key an ID or '$' must be specified.")]
    [InlineData("XADD s 5 a 1; XDEL s 5; XSETID s 4", "-ERR The ID specified in XSETID is smaller than current max_deleted_entry_id")]
    [InlineData("XGROUP CREATE s g 0 MKSTREAM; XREADGROUP GROUP g c STREAMS s >; XINFO CONSUMERS s g",
        "*[*[$name, $c, $pending, :0, $idle, :0, $inactive, :-1]]")]
    [InlineData("XGROUP CREATE s g 0 MKSTREAM; XCLAIM s g c 0 1; XGROUP CREATECONSUMER s g c", ":0")]
    public void Replies_that_changed_after_Redis_7_0_are_those_of_7_4(string script, string last) => Assert.Equal(last, Run(script));

    [Theory]
    [InlineData($"XADD s 99999999999999-{Greatest} a 1; XADD s * a 1", "$100000000000000-0")]
    [InlineData($"XADD s 1-{Greatest} a 1; XADD s 1-* a 1", "-ERR The ID specified in XADD is equal or smaller than the target stream top item")]
    [InlineData($"XADD s {Greatest}-{Greatest} a 1; XADD s * a 1", "-ERR The stream has exhausted the last possible ID, unable to add more items")]
    [InlineData($"XADD s {Greatest}-{Greatest} a 1; XGROUP CREATE s g 0; XREADGROUP GROUP g c STREAMS s >; XAUTOCLAIM s g d 0 0 JUSTID",
        $"*[$0-0, *[${Greatest}-{Greatest}], *[]]")]
    [InlineData("XADD s 1 a 1; XGROUP CREATE s g 0; XCLAIM s g c 0 1 FORCE RETRYCOUNT 9223372036854775807; XCLAIM s g c 0 1; XPENDING s g - + 1",
        "*[*[$1-0, $c, :0, :9223372036854775807]]")]
    [InlineData("XADD s 1 a 1; XADD s 9 a 9; XDEL s 9; XSETID s 9 MAXDELETEDID 1; XSETID s 1; XADD s 2 a 2; XRANGE s 1 2",
        "*[*[$1-0, *[$a, $1]], *[$2-0, *[$a, $2]]]")]
    public void Extreme_IDs_and_counters_neither_wrap_nor_hide_entries(string script, string last)
    {
        Assert.Equal(last, Run(script));
        AssertReplaysExactly();
    }

    [Fact]
    public void Trim_that_Redis_logged_with_its_limit_is_replayed_in_full()
    {
        _server.Context.Origin = Origin.File;
        Assert.Equal(":2", Run("XADD s 1 a 1; XADD s 2 a 1; XADD s 3 a 1; XTRIM s MAXLEN = 1 LIMIT 1"));
    }

    private string Run(string script) => $"{_server.Pipeline(script.Split("; ").Select(command => command.Split(' ')))[^1]}";

    private void AssertReplaysExactly()
    {
        using var replayed = new LocalServer([.. DataCommands.Groups]);
        replayed.Replay(_server);
        Assert.All(_server.Must("KEYS", "*").Texts,
            key => Assert.Equal(StreamDump.Logged(_server, key), StreamDump.Logged(replayed, key)));
    }
}
