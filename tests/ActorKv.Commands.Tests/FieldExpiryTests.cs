using ActorKv.Keyspace;
using ActorKv.Testing.Comparison;

namespace ActorKv.Commands.Tests;

/// <summary>Redis 7.0 has no field expiry, so these pin what Redis 7.4 and 8 answer.</summary>
public sealed class FieldExpiryTests : IDisposable
{
    private const string PersistA = "HPEXPIREAT h 70368744177663 FIELDS 1 a; HPERSIST h FIELDS 1 a";

    private readonly LocalServer _server = new([.. DataCommands.Groups]);

    public FieldExpiryTests()
    {
        _server.Context.Now = 1_000_000;
        Run("HSET h a 1 b 2 c 3; HPEXPIRE h 1500 FIELDS 1 a; SET text x");
        _server.Aof.Clear();
    }

    private string Logged => string.Join("; ", _server.Aof.Select(effect => string.Join(' ', effect.Command)));

    public void Dispose() => _server.Dispose();

    [Theory]
    [InlineData("HEXPIRE h 5 FIELDS 3 a b z", "1 1 -2", "HPEXPIREAT h 1005000 FIELDS 2 a b")]
    [InlineData("HEXPIRE h 5 NX FIELDS 2 a b", "0 1", "HPEXPIREAT h 1005000 FIELDS 1 b")]
    [InlineData("HEXPIREAT h 2000 XX FIELDS 2 a b", "1 0", "HPEXPIREAT h 2000000 FIELDS 1 a")]
    [InlineData("HPEXPIRE h 1500 GT FIELDS 2 a b", "0 0", "")]
    [InlineData("HPEXPIRE h 1500 LT FIELDS 2 a b", "0 1", "HPEXPIREAT h 1001500 FIELDS 1 b")]
    [InlineData("HEXPIRE h 0 FIELDS 4 a b c c; EXISTS h", "2 2 2 -2; 0", "HDEL h a b c")]
    [InlineData("HEXPIRE none 5 FIELDS 2 a b; HTTL none FIELDS 1 a", "-2 -2; -2", "")]
    [InlineData("HTTL h FIELDS 3 a b z; HPTTL h FIELDS 1 a; HEXPIRETIME h FIELDS 1 a", "2 -1 -2; 1500; 1002", "")]
    [InlineData("HPERSIST h FIELDS 3 a b z; HTTL h FIELDS 1 a", "1 -1 -2; -1", PersistA)]
    [InlineData("HSET h a 9; HTTL h FIELDS 1 a", "0; -1", "HSET h a 9")]
    [InlineData("HINCRBY h a 1; HTTL h FIELDS 1 a", "2; 2", "HSET h a 2; HPEXPIREAT h 1001500 FIELDS 1 a")]
    [InlineData("HINCRBY h b 1", "3", "HINCRBY h b 1")]
    [InlineData("HINCRBYFLOAT h a .5", "1.5", "HSET h a 1.5; HPEXPIREAT h 1001500 FIELDS 1 a")]
    [InlineData("HSETEX h FXX EX 2 FIELDS 1 b 7", "1", "HSET h b 7; HPEXPIREAT h 1002000 FIELDS 1 b")]
    [InlineData("HSETEX h FNX FIELDS 2 z 1 b 7; HSETEX h NX FIELDS 1 z 1", "0; 0", "")]
    [InlineData("HSETEX h KEEPTTL FIELDS 2 a 7 b 8", "1", "HSET h a 7 b 8; HPEXPIREAT h 1001500 FIELDS 1 a")]
    [InlineData("HSETEX new PXAT 1 FIELDS 1 a 7; EXISTS new", "1; 0", "HSET new a 7; HDEL new a")]
    [InlineData("HGETEX h PERSIST FIELDS 2 a b", "1 2", PersistA)]
    [InlineData("HGETEX h PX 9 FIELDS 1 b; HGETEX h FIELDS 1 a", "2; 1", "HPEXPIREAT h 1000009 FIELDS 1 b")]
    [InlineData("HGETDEL h FIELDS 2 a c; HGETALL h", "1 3; b 2", "HDEL h a c")]
    [InlineData("RENAME h g; COPY g f; TYPE f; HPTTL f FIELDS 1 a", "OK; 1; hash; 1500", "RENAME h g; COPY g f")]
    [InlineData("HGETALL h; HSCAN h 0 MATCH z; OBJECT ENCODING h", "a 1 b 2 c 3; 0 ; listpackex", "")]
    public void Commands_reply_as_Redis_and_log_what_Redis_7_4_replays(string commands, string replies, string logged) =>
        Assert.Equal((replies, logged), (Run(commands), Logged));

    [Theory]
    [InlineData("HEXPIRE text 5 FIELDS 1 a", "WRONGTYPE")]
    [InlineData("SORT h", "WRONGTYPE")]
    [InlineData("HEXPIRE h -1 FIELDS 1 a", "must be >= 0")]
    [InlineData("HPEXPIREAT h 70368744177664 FIELDS 1 a", "invalid expire time in 'hpexpireat'")]
    [InlineData("HEXPIRE h 9223372036854775807 FIELDS 1 a", "invalid expire time in 'hexpire'")]
    [InlineData("HEXPIRE h 5 NX XX FIELDS 1 a", "FIELDS is missing")]
    [InlineData("HEXPIRE h 5 FIELDS 0 a", "should be greater than 0")]
    [InlineData("HTTL h FIELDS 2 a", "must match the number")]
    [InlineData("HSETEX h FIELDS 9223372036854775807 a b", "must match the number")]
    [InlineData("HSETEX h NX FNX EX 5", "FIELDS is missing")]
    [InlineData("HSETEX h EX 5 KEEPTTL FIELDS 1 a b", "Only one of")]
    [InlineData("HGETEX h EX 5 FIELDS", "FIELDS is missing")]
    public void Bad_request_is_refused_and_changes_nothing(string command, string error)
    {
        Assert.Contains(error, Run(command));
        Assert.Empty(_server.Aof);
    }

    [Fact]
    public void Expired_fields_are_seen_by_no_command_and_logged_as_HDEL()
    {
        Run("HSETEX gone PX 10 FIELDS 2 x 1 y 2");
        _server.Aof.Clear();
        _server.Context.Now += 1501;
        long changes = _server.Context.Changes;
        Assert.Equal("2; 0", Run("HLEN h; EXISTS gone"));
        Assert.Equal(("HDEL h a; HDEL gone x y", 3, changes), (Logged, _server.Context.Counters.ExpiredFields, _server.Context.Changes));
    }

    [Fact]
    public void Replay_expires_nothing_and_takes_what_Valkey_logs()
    {
        (_server.Context.Origin, _server.Context.Now) = (Origin.File, 9_000_000);
        Run($"HSETEX h FNX PXAT 5 FIELDS 1 b 7; HPEXPIREAT h {long.MaxValue} FIELDS 1 c");
        Assert.Equal("2; 7; 1001500 5 70368744177663", Run("HINCRBY h a 1; HGET h b; HPEXPIRETIME h FIELDS 3 a b c"));
    }

    [Fact]
    public void AOF_with_a_bare_HPERSIST_or_HINCRBY_replays_after_the_time_has_passed()
    {
        (_server.Context.Origin, _server.Context.Now) = (Origin.File, 9_000_000);
        Run("HINCRBY h a 1; HPERSIST h FIELDS 1 a");
        _server.Context.Origin = Origin.Client;
        Assert.Equal("2; -1", Run("HGET h a; HTTL h FIELDS 1 a"));
    }

    [Fact]
    public void Effects_replay_to_the_same_data_years_later_here_and_by_the_rules_of_Redis()
    {
        using LocalServer live = new([.. DataCommands.Groups]), replayed = new([.. DataCommands.Groups]);
        using LocalServer redis = new([.. DataCommands.Groups]);
        (Dice dice, IProbeSource[] others) = (new(1), [new HashProbes(), new HashProbes(), new KeyProbes()]);
        for (int turn = 0; turn < 6000; turn++)
        {
            live.Context.Now += dice.OneIn(20) ? 100 : 0;
            live.Pipeline([(dice.OneIn(2) ? FieldExpiryProbes.Roll(dice) : dice.Pick(others).Roll(dice)).Args]);
        }

        List<string> data = KeyspaceDump.Of(live);
        replayed.Replay(live);
        Assert.Contains(data, line => line.Contains(" field "));
        Assert.Equal(data, KeyspaceDump.Of(replayed));
        ReplayAsRedis(live, redis);
        Assert.Equal(data, KeyspaceDump.Of(redis));
    }

    /// <summary>
    /// Redis 7.4 to 8.6 keep a field whose time has passed while they load an AOF, and HSET, HDEL and HPEXPIREAT reach it.
    /// The commands that look at a field first take it for missing, so the AOF must never give them one.
    /// </summary>
    private static void ReplayAsRedis(LocalServer source, LocalServer redis)
    {
        (redis.Context.Origin, redis.Context.Now) = (Origin.File, DateTimeOffset.UtcNow.AddYears(100).ToUnixTimeMilliseconds());
        foreach ((int database, string[] command) in source.Aof)
        {
            redis.Context.Database = database;
            string[] read = command[0].ToUpperInvariant() switch
            {
                "HPERSIST" => command[4..],
                "HINCRBY" or "HINCRBYFLOAT" or "HSETNX" => [command[2]],
                _ => [],
            };
            foreach (string field in read)
            {
                long time = redis.Must("HPEXPIRETIME", command[1], "FIELDS", 1, field).Items[0].Integer;
                Assert.False(time >= 0 && time < redis.Context.Now, $"Redis would miss a field in {string.Join(' ', command)}");
            }

            redis.Must(command.AsEnumerable());
        }

        (redis.Context.Origin, redis.Context.Now) = (Origin.Client, source.Context.Now);
    }

    private static string Flat(Reply reply) => reply.Items is { } items ? string.Join(' ', items.Select(Flat)) : reply.Text ?? "nil";

    private string Run(string commands) => string.Join("; ", _server.Pipeline(commands.Split("; ").Select(line => line.Split(' '))).Select(Flat));
}
