using ActorKv.Cluster;
using ActorKv.Cluster.Map;
using ActorKv.Cluster.Serving;

namespace ActorKv.Hosting.Grpc;

/// <summary>Keeps connections to other nodes between calls. Any thread may use it.</summary>
internal sealed class PeerPool(ClusterNode cluster)
{
    private const int MostIdle = 128;

    private readonly List<PeerSession> _idle = [];

    public async ValueTask<PeerSession> Rent(Addresses address, string[] credentials, CancellationToken stop)
    {
        string login = string.Join('\0', credentials);
        while (TakeIdle((address, login)) is { } idle)
        {
            if (idle.IsReusable)
                return idle;
            idle.Dispose();
        }

        PeerConnection? connection = null;
        try
        {
            connection = await PeerConnection.Open(cluster, address, stop, credentials);
            await connection.Ask(["HELLO", "3"], stop);
            return new PeerSession(address, login, connection);
        }
        catch (Exception error) when (error is IOException or OperationCanceledException)
        {
            connection?.Dispose();
            throw Statuses.Failure($"CLUSTERDOWN {error.Message}");
        }
    }

    public void Return(PeerSession session, bool isReusable)
    {
        lock (_idle)
        {
            if (isReusable && session.IsReusable)
                _idle.Add(session);
            else
                session.Dispose();
            if (_idle.Count <= MostIdle)
                return;
            _idle[0].Dispose();
            _idle.RemoveAt(0);
        }
    }

    private PeerSession? TakeIdle((Addresses, string) key)
    {
        lock (_idle)
        {
            PeerSession? found = _idle.FindLast(session => session.Key.Equals(key));
            _idle.Remove(found!);
            return found;
        }
    }
}
