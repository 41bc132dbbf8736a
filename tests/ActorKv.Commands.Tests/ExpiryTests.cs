using ActorKv.Keyspace;

namespace ActorKv.Commands.Tests;

public sealed class ExpiryTests : IDisposable
{
    private readonly LocalServer _server = new([.. DataCommands.Groups]) { Context = { Now = 1_000_000 } };

    public ExpiryTests() => _server.Must("SET", "k", "old");

    public void Dispose() => _server.Dispose();

    [Theory]
    [InlineData("SET k v EX 5", "SET k v PXAT 1005000")]
    [InlineData("SET k v XX GET PX 5", "SET k v PXAT 1000005")]
    [InlineData("SET k v EXAT 2000", "SET k v PXAT 2000000")]
    [InlineData("SETEX k 5 v", "SET k v PXAT 1005000")]
    [InlineData("PSETEX k 5 v", "SET k v PXAT 1000005")]
    [InlineData("GETEX k EX 5", "PEXPIREAT k 1005000")]
    [InlineData("GETEX k PX 5", "PEXPIREAT k 1000005")]
    [InlineData("EXPIRE k 5 NX", "PEXPIREAT k 1005000")]
    [InlineData("PEXPIRE k 5 LT", "PEXPIREAT k 1000005")]
    [InlineData("EXPIREAT k 2000", "PEXPIREAT k 2000000")]
    public void Expiry_is_stored_and_logged_as_an_absolute_time(string command, string effect)
    {
        Run(command);
        Assert.Equal([effect], Effects());
        Assert.Equal(effect.Split(' ')[^1], Run("PEXPIRETIME k").Text);
    }

    [Theory]
    [InlineData("SET k v PXAT 1000000")]
    [InlineData("GETEX k EXAT 1")]
    [InlineData("EXPIRE k 0")]
    [InlineData("PEXPIREAT k -1")]
    public void Time_that_has_passed_deletes_the_key(string command)
    {
        Run(command);
        Assert.Equal(["DEL k"], Effects());
        Assert.Equal(0, Run("DBSIZE").Integer);
    }

    [Theory]
    [InlineData("SET k v PXAT 7", 7)]
    [InlineData("PEXPIREAT k 7", 7)]
    [InlineData("PEXPIREAT k -1", 0)]
    public void Replay_keeps_a_key_whose_time_has_passed_until_loading_ends(string command, long stored)
    {
        _server.Context.Origin = Origin.File;
        Run(command);
        Assert.Equal(stored, Run("PEXPIRETIME k").Integer);
        _server.Context.Origin = Origin.Client;
        Assert.Equal(0, Run("EXISTS k").Integer);
    }

    [Theory]
    [InlineData("SET k v EX 9223372036854775", "set")]
    [InlineData("PSETEX k 9223372036854775807 v", "psetex")]
    [InlineData("GETEX k EXAT 9223372036854776", "getex")]
    [InlineData("EXPIRE k -9223372036854776", "expire")]
    public void Time_that_overflows_is_refused(string command, string name)
    {
        Assert.Equal($"ERR invalid expire time in '{name}' command", Run(command).Text);
        Assert.Empty(Effects());
    }

    [Theory]
    [InlineData(1499, 1)]
    [InlineData(1500, 2)]
    [InlineData(long.MaxValue - 1_000_000, 9_223_372_036_853_776)]
    public void Ttl_rounds_to_the_nearest_second(long milliseconds, long seconds)
    {
        Run($"PEXPIRE k {milliseconds}");
        Assert.Equal((milliseconds, seconds), (Run("PTTL k").Integer, Run("TTL k").Integer));
    }

    [Theory]
    [InlineData("GET k", "$(nil)")]
    [InlineData("KEYS *", "*[]")]
    [InlineData("SCAN 0", "*[$0, *[]]")]
    [InlineData("RANDOMKEY", "$(nil)")]
    [InlineData("DEL k", ":0")]
    public void Expired_key_is_never_shown_and_its_removal_is_logged(string command, string reply)
    {
        Run("PEXPIRE k 5");
        _server.Context.Now += 6;
        Assert.Equal(reply, Run(command).ToString());
        Assert.Equal(["PEXPIREAT k 1000005", "DEL k"], Effects());
    }

    [Theory]
    [InlineData("APPEND k new")]
    [InlineData("SET k new NX")]
    [InlineData("SET k new KEEPTTL")]
    [InlineData("INCR k")]
    public void Write_over_an_expired_key_replays_the_same(string command)
    {
        Run("PEXPIRE k 5");
        _server.Context.Now += 6;
        Run(command);
        using var replayed = new LocalServer([.. DataCommands.Groups]);
        replayed.Replay(_server);
        Assert.Equal(-1, replayed.Must("TTL", "k").Integer);
        Assert.Equal(KeyspaceDump.Of(_server), KeyspaceDump.Of(replayed));
    }

    private Reply Run(string command) => _server.Call(command.Split(' ').AsEnumerable());

    private string[] Effects() => [.. _server.Aof.Skip(1).Select(effect => string.Join(' ', effect.Command))];
}
