using ActorKv.Testing.Comparison;

namespace ActorKv.Commands.Tests;

public sealed class SortedSetCommandTests : IDisposable
{
    private readonly LocalServer _server = new([.. DataCommands.Groups]);

    [Fact]
    public void Sorted_sets_behave_as_in_Redis() => FamilyComparison.Run(new SortedSetProbes(), seed: 1);

    [Theory]
    [InlineData("ZRANK set m1 WITHSCORE", "*[:1, $1]", "*[:1, ,1]")]
    [InlineData("ZREVRANK set m0 withscore", "*[:2, $0]", "*[:2, ,0]")]
    [InlineData("ZRANK set none WITHSCORE", "*(nil)", "_(nil)")]
    [InlineData("ZRANK set m1 WITHSCORES", "-ERR syntax error", "-ERR syntax error")]
    public void A_rank_can_come_with_its_score(string command, string resp2, string resp3)
    {
        Fill(3);
        Assert.Equal(resp2, Call(command).ToString());
        _server.Context.Reply.Resp3 = true;
        Assert.Equal(resp3, Call(command).ToString());
    }

    [Theory]
    [InlineData("ZADD set 0 m0 5 m1 7 new", 2)]
    [InlineData("ZADD set 0 m0", 0)]
    [InlineData("ZADD none XX 1 m0", 0)]
    [InlineData("ZADD set 9 m0 x m1", 0)]
    [InlineData("ZINCRBY set 0 m1", 0)]
    [InlineData("ZREM set m0 m0 m1 none", 2)]
    [InlineData("ZPOPMAX set 9", 3)]
    [InlineData("ZREMRANGEBYSCORE set 1 2", 2)]
    [InlineData("ZREMRANGEBYLEX set + -", 0)]
    [InlineData("ZUNIONSTORE set 2 set set", 1)]
    [InlineData("ZINTERSTORE other 2 set none", 0)]
    [InlineData("ZRANGESTORE other set + - BYLEX", 0)]
    [InlineData("ZRANGESTORE set none 0 -1", 1)]
    public void A_command_counts_changes_as_Redis_does_and_is_logged_only_for_a_change(string command, int changes)
    {
        Fill(3);
        Call(command);

        Assert.Equal(3 + changes, _server.Context.Changes);
        Assert.Equal(changes == 0 ? 1 : 2, _server.Aof.Count);
    }

    [Theory]
    [InlineData("ZREMRANGEBYLEX set [m2 [m7")]
    [InlineData("ZRANGESTORE set set [m2 [m7 BYLEX")]
    public void A_lex_write_over_mixed_scores_replays_alike_on_another_layout(string command)
    {
        Fill(1000);
        _server.Aof.Clear();
        Call(command);

        using var restarted = new LocalServer([.. DataCommands.Groups]);
        restarted.Must("ZADD", "set", Enumerable.Range(0, 1000).Reverse().Select(i => new object[] { i, $"m{i}" }));
        restarted.Replay(_server);
        Assert.Single(_server.Aof);
        Assert.Equal(KeyspaceDump.Of(_server), KeyspaceDump.Of(restarted));
    }

    [Theory]
    [InlineData(20, 5, 5)]
    [InlineData(20, 50, 20)]
    [InlineData(1000, 30, 30)]
    [InlineData(1000, 900, 900)]
    public void Random_members_are_distinct_and_have_their_scores(int size, int count, int expected)
    {
        Fill(size);
        string[][] picks = [.. Call($"ZRANDMEMBER set {count} WITHSCORES").Texts.Chunk(2)];

        Assert.Equal(expected, picks.Length);
        Assert.Distinct(picks.Select(pick => pick[0]));
        Assert.All(picks, pick => Assert.Equal($"m{pick[1]}", pick[0]));
    }

    [Theory]
    [InlineData(1, "0")]
    [InlineData(200, "-0")]
    public void Only_a_large_set_keeps_the_sign_of_zero_as_in_Redis(int size, string expected)
    {
        Fill(size);
        Call("ZADD set -0 zero");
        Assert.Equal(expected, Call("ZSCORE set zero").Text);
    }

    [Fact]
    public void A_scan_meets_every_member_that_stays_while_scores_change()
    {
        Fill(1000);
        HashSet<string> met = [];
        (string cursor, int steps) = ("0", 0);
        do
        {
            Reply reply = Call($"ZSCAN set {cursor}");
            cursor = reply.Items[0].Text;
            met.UnionWith(reply.Items[1].Texts.Chunk(2).Select(pair => pair[0]));
            Call($"ZADD set -{++steps} m{1000 - steps} 0 new{steps}");
        }
        while (cursor != "0");

        Assert.True(steps > 10);
        Assert.Superset(Enumerable.Range(0, 1000).Select(i => $"m{i}").ToHashSet(), met);
    }

    public void Dispose() => _server.Dispose();

    private Reply Call(string command) => _server.Call(command.Split(' ').AsEnumerable());

    private void Fill(int count) =>
        _server.Must("ZADD", "set", Enumerable.Range(0, count).Select(i => new object[] { i, $"m{i}" }));
}
