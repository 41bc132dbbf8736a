namespace ActorKv.EndToEnd.Tests.Persistence;

public sealed class ImportTests : ServerTest
{
    private const string RedisAof = "appendonlydir";

    public ImportTests()
    {
        Running redis = StartRedis(Home, Logging);
        redis.Must("RPUSH", "visits", "base");
        redis.Finish("BGREWRITEAOF");
        Visit(redis, "redis");
    }

    [Fact]
    public void Data_goes_to_and_fro_between_the_servers()
    {
        Visit(Start(Logging), "node");
        Assert.False(Directory.Exists(Home[RedisAof]));
        Visit(StartRedis(Home, Logging), "redis");
        Visit(Start(Logging), "node");
        Assert.Equal(["base", "redis", "node", "redis", "node"], Visits(StartRedis(Home, Logging)));
    }

    [Fact]
    public void Import_that_stopped_before_it_moved_the_directory_is_finished()
    {
        ImportAndPutTheDirectoryBack();
        Assert.Equal(["base", "redis"], Visits(Start(Logging)));
        Assert.False(Directory.Exists(Home[RedisAof]));
    }

    [Fact]
    public void Two_logs_with_different_histories_are_refused_by_name()
    {
        ImportAndPutTheDirectoryBack();
        Visit(StartRedis(Home, Logging), "redis again");
        Assert.Matches($"two AOFs.*{Aof}.*{RedisAof}", Refusal(Home, Logging));
    }

    [Fact]
    public void Directory_that_lacks_a_file_is_refused()
    {
        string missing = Assert.Single(Directory.GetFiles(Home[RedisAof], "*.base.rdb"));
        File.Delete(missing);
        Assert.Contains(Path.GetFileName(missing), Refusal(Home, Logging), StringComparison.Ordinal);
    }

    private static string[] Visits(Running server) => server.Must("LRANGE", "visits", 0, -1).Texts;

    private static void Visit(Running server, string name)
    {
        server.Must("RPUSH", "visits", name);
        server.ShutDown("NOSAVE");
    }

    private void ImportAndPutTheDirectoryBack()
    {
        Start(Logging).Process.Kill();
        Directory.Move(Assert.Single(Directory.GetDirectories(Home.Path, $"{RedisAof}.imported-*")), Home[RedisAof]);
    }
}
