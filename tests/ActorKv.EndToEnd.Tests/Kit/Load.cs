namespace ActorKv.EndToEnd.Tests.Kit;

/// <summary>Clients that each repeat a round of commands on a thread of their own.</summary>
internal sealed class Load
{
    private readonly Task[] _clients;
    private readonly long[] _rounds;
    private volatile bool _isOver;

    public Load(ServerProcess server, int clients, Action<RespConnection, int> round)
    {
        _rounds = new long[clients];
        _clients = [.. Enumerable.Range(0, clients).Select(client => Task.Factory.StartNew(
            () =>
            {
                using RespConnection connection = server.Connect();
                for (; !_isOver; _rounds[client]++)
                    round(connection, client);
            },
            TaskCreationOptions.LongRunning))];
    }

    /// <summary>How many rounds each client has finished.</summary>
    public IReadOnlyList<long> Rounds => _rounds;

    public void WaitForRounds(int more)
    {
        long[] targets = [.. _rounds.Select(done => done + more)];
        Wait.Until(() =>
            _clients.Any(client => client.IsFaulted) || targets.Index().All(target => _rounds[target.Index] >= target.Item));
        Assert.All(_clients, client => Assert.Null(client.Exception));
    }

    public void Stop()
    {
        _isOver = true;
        Task.WaitAll(_clients);
    }

    public void WaitUntilCutOff()
    {
        var errors = Assert.Throws<AggregateException>(() => Task.WaitAll(_clients));
        Assert.All(errors.InnerExceptions,
            error => Assert.True(error is IOException or System.Net.Sockets.SocketException, $"{error}"));
    }
}
