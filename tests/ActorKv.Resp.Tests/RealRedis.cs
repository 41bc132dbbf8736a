namespace ActorKv.Resp.Tests;

/// <summary>One redis-server for a test class.</summary>
public sealed class RealRedis : IDisposable
{
    private readonly TempDirectory _directory = new();
    private readonly ServerProcess _server;

    public RealRedis() => _server = ServerProcess.Redis(_directory.Path);

    public RespConnection Connect() => _server.Connect();

    public void Dispose()
    {
        _server.Dispose();
        _directory.Dispose();
    }
}
