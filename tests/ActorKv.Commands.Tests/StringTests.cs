using ActorKv.Testing.Comparison;

namespace ActorKv.Commands.Tests;

public sealed class StringTests : IDisposable
{
    private readonly LocalServer _server = new([.. DataCommands.Groups]);

    public void Dispose() => _server.Dispose();

    [Fact]
    public void String_commands_behave_as_in_Redis() => FamilyComparison.Run(new StringProbes(), seed: 1);

    [SkippableFact]
    public void Float_increments_round_as_in_Redis()
    {
        Skip.IfNot(System.Runtime.Intrinsics.X86.X86Base.IsSupported, "Redis's long double has another format here.");
        using var directory = new TempDirectory();
        using var redis = ServerProcess.Redis(directory.Path);
        using RespConnection client = redis.Connect();
        var dice = new Dice(2);
        IEnumerable<Probe> probes = Enumerable.Range(0, 2000)
            .SelectMany(_ => new Probe[] { new("SET", "k", Float(dice)), new("INCRBYFLOAT", "k", Float(dice)) });
        Differential.CompareReplies(client, _server, probes, "seed 2");
    }

    [Fact]
    public void Float_increment_is_logged_as_its_result()
    {
        _server.Must("SET", "k", "10.5");
        Assert.Equal("10.6", _server.Must("INCRBYFLOAT", "k", "0.1").Text);
        Assert.Equal(["SET", "k", "10.6", "KEEPTTL"], _server.Aof[^1].Command);
    }

    [Fact]
    public void Gap_left_by_SETRANGE_never_shows_old_bytes()
    {
        _server.Must("SET", "k", new string('x', 100));
        _server.Must("SET", "k", new string('y', 70));
        _server.Must("SETRANGE", "k", 90, "z");
        Assert.Equal(new string('y', 70) + new string('\0', 20) + "z", _server.Must("GET", "k").Text);
    }

    [Fact]
    public void Length_limit_binds_clients_but_not_the_AOF()
    {
        _server.Must("SETRANGE", "k", 7, "x");
        _server.Must("APPEND", "k", "y");
        using var strict = new LocalServer([.. DataCommands.Groups]) { Context = { MaxStringLength = 4 } };
        strict.Replay(_server);

        Assert.StartsWith("ERR string exceeds maximum allowed size", strict.Call("APPEND", "k", "z").Text);
        Assert.Equal(9, strict.Must("STRLEN", "k").Integer);
    }

    [Fact]
    public void Lcs_refuses_strings_whose_table_would_pass_the_limit()
    {
        _server.Must("SET", "k", new string('x', 12_000));
        Assert.Equal(
            "ERR Insufficient memory, transient memory for LCS exceeds proto-max-bulk-len",
            _server.Call("LCS", "k", "k", "LEN").Text);
    }

    [Theory]
    [InlineData("SET k v NX")]
    [InlineData("SETNX k v")]
    [InlineData("MSETNX other v k v")]
    [InlineData("SET other v XX")]
    [InlineData("SET other v PXAT 1")]
    [InlineData("SETRANGE other 5 ")]
    [InlineData("GETEX k")]
    [InlineData("GETEX k PERSIST")]
    [InlineData("GETDEL other")]
    public void Write_that_changes_nothing_is_not_logged(string command)
    {
        _server.Must("SET", "k", "old");
        _server.Must(command.Split(' ').AsEnumerable());
        Assert.Single(_server.Aof);
    }

    /// <summary>Text for a long double: ordinary, at the edges of the format, or nearly a number.</summary>
    private static string Float(Dice dice) => dice.Between(0, 9) switch
    {
        0 => dice.Pick(
            "inf", "-Infinity", "+INF", "nan", "infinit", "", " 1", "1 ", "1\0", ".", "-", "1e", "1e+", "e1", "1.", ".5",
            "1.2.3", "--1",
            "-0", "0e99999999999", "1e99999999999", "1e-99999999999", "0x", "0x.", "0x.8", "0xFp", "0Xf.Fp-3", "1p3", "1e1.5"),
        1 => dice.Pick(
            "1.18973149535723176502e4932", "1.18973149535723176509e4932", "-1.1e4932", "1.9e-4951", "1.8e-4951", "0x1p-16446",
            "0x3p-16447", "0x1p16384", "18446744073709551617", "18446744073709551619",
            "18446744073709551617.00000000000000000001",
            "0x1p-18", "0x3p-18", "-4e-18", "0." + new string('3', 5117), "0." + new string('3', 5118)),
        2 => $"{dice.Pick("", "-")}0x{dice.Random.NextInt64():x}.{dice.Between(0, 255):x}p{dice.Between(-90, 10)}",
        3 => $"{dice.Random.NextInt64()}{dice.Random.NextInt64()}e{dice.Between(-60, 5)}",
        _ => $"{dice.Pick("", "-", "+")}{dice.Between(0, 5000)}.{dice.Between(0, 999)}",
    };
}
