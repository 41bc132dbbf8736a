using ActorKv.Testing.Comparison;

namespace ActorKv.Commands.Tests;

public sealed class HyperLogLogTests : IDisposable
{
    private readonly LocalServer _server = new([.. DataCommands.Groups]);

    [Fact]
    public void HyperLogLogs_behave_as_in_Redis() => FamilyComparison.Run(new HyperLogLogProbes(), seed: 1);

    [Fact]
    public void A_crowded_sparse_sketch_has_the_bytes_of_Redis()
    {
        using var directory = new TempDirectory();
        using var redis = ServerProcess.Redis(directory.Path, "--hll-sparse-max-bytes", "20000");
        using RespConnection client = redis.Connect();
        _server.Context.Shared.HllSparseMaxBytes = 20_000;

        IEnumerable<Probe> probes = Enumerable.Range(0, 8000).Chunk(1000).SelectMany(numbers => new Probe[]
        {
            new("PFADD", "sketch", numbers.Cast<object>()), new("GET", "sketch"), new("PFCOUNT", "sketch"),
        });
        Differential.CompareReplies(
            client, _server, [.. probes, new("PFDEBUG", "DECODE", "sketch"), new("PFDEBUG", "GETREG", "sketch")], "crowded");
    }

    [Fact]
    public void A_damaged_sketch_is_used_or_refused_but_never_half_changed()
    {
        var dice = new Dice(1);
        _server.Must("PFADD", "sound", dice.Some(50, 50, dice.Word));
        int length = (int)_server.Must("STRLEN", "sound").Integer;
        int refusals = 0;
        for (int round = 0; round < 500; round++)
        {
            _server.Must("COPY", "sound", "damaged", "REPLACE");
            _server.Must("SETRANGE", "damaged", dice.Between(0, length), dice.Some(1, 1, () => (char)dice.Between(0, 255)));
            Reply before = _server.Must("GET", "damaged");
            if (!_server.Call(dice.Pick("PFADD", "PFCOUNT", "PFMERGE"), "damaged", dice.Some(0, 20, dice.Word)).IsError)
                continue;
            refusals++;
            Assert.Equal(before, _server.Must("GET", "damaged"));
        }

        Assert.InRange(refusals, 100, 499);
    }

    [Fact]
    public void The_self_test_passes() => Assert.Equal("OK", _server.Must("PFSELFTEST").Text);

    public void Dispose() => _server.Dispose();
}
