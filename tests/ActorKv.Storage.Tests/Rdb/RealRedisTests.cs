using System.Diagnostics;
using ActorKv.Keyspace;
using ActorKv.Resp;
using ActorKv.Storage.Aof;

namespace ActorKv.Storage.Tests.Rdb;

public sealed class RealRedisTests : IDisposable
{
    private readonly TempDirectory _directory = new();
    private readonly List<SampleKey> _keys = Samples.Everything();

    public void Dispose() => _directory.Dispose();

    [Theory]
    [InlineData(true, true, null)]
    [InlineData(false, false, 100)]
    public void Redis_checks_and_loads_a_snapshot(bool compress, bool checksum, int? itemsPerRun)
    {
        File.WriteAllBytes(_directory["dump.rdb"], Dump.Save(_keys, compress, checksum, itemsPerRun));
        using Process check = Process.Start(
            new ProcessStartInfo("redis-check-rdb", [_directory["dump.rdb"]]) { RedirectStandardOutput = true })!;
        Assert.Contains("RDB looks OK", check.StandardOutput.ReadToEnd());

        using var redis = ServerProcess.Redis(_directory.Path);
        using RespConnection client = redis.Connect();
        Assert.Equal(SampleKey.Lines(_keys), SampleKey.Lines(SampleKey.AllIn(client)));
    }

    [Theory]
    [InlineData(null)]
    [InlineData(100)]
    public void Redis_loads_the_commands(int? itemsPerRun)
    {
        using ServerProcess redis = RedisWithKeys(itemsPerRun);
        using RespConnection client = redis.Connect();
        Assert.Equal(SampleKey.Lines(_keys), SampleKey.Lines(SampleKey.AllIn(client)));
    }

    [Theory]
    [InlineData("--maxmemory-policy allkeys-lru", "listpack intset skiplist hashtable")]
    [InlineData("--maxmemory-policy allkeys-lfu --rdbcompression no --rdbchecksum no", "listpack intset skiplist hashtable")]
    [InlineData("--hash-max-listpack-entries 0 --zset-max-listpack-entries 0 --set-max-intset-entries 0", "skiplist hashtable")]
    [InlineData("--list-compress-depth 1 --list-max-listpack-size 3", "listpack intset skiplist hashtable")]
    [InlineData(
        "--hash-max-listpack-entries 9999 --hash-max-listpack-value 999999 "
            + "--zset-max-listpack-entries 9999 --zset-max-listpack-value 999999",
        "listpack intset hashtable")]
    public void What_Redis_saves_loads_to_what_it_holds(string settings, string encodings)
    {
        using ServerProcess redis = RedisWithKeys(null, settings.Split(' '));
        using RespConnection client = redis.Connect();
        client.Must("DEBUG", "QUICKLIST-PACKED-THRESHOLD", 100);
        client.Must("RPUSH", "plain nodes", "a", new string('p', 200), "b");
        client.Must("SAVE");

        HashSet<string> seen = [];
        foreach (SampleKey key in _keys.Where(key => key.Kind is not (ValueKind.String or ValueKind.List)))
            seen.Add(client.Pipeline([["SELECT", $"{key.Database}"], ["OBJECT", "ENCODING", key.Key]])[1].Text!);
        Assert.Equal(encodings.Split(' ').Order(), seen.Order());

        Dump dump = Dump.Load(File.ReadAllBytes(_directory["dump.rdb"]));
        Assert.Equal(SampleKey.Lines(SampleKey.AllIn(client)), dump.Lines);
        Assert.Equal(!settings.Contains("rdbchecksum no"), dump.Summary.HasChecksum);
        Assert.NotNull(dump.Summary.SavedAt);
    }

    private ServerProcess RedisWithKeys(int? itemsPerRun, params string[] settings)
    {
        var output = new ByteBuffer();
        var encoder = new CommandEncoder();
        _keys.ForEach(key => key.WriteTo(encoder, output, itemsPerRun));
        File.WriteAllBytes(_directory["appendonly.aof"], output.Span);
        return ServerProcess.Redis(_directory.Path, ["--appendonly", "yes", "--enable-debug-command", "local", .. settings]);
    }
}
