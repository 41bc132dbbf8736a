using ActorKv.Cluster;
using ActorKv.Cluster.Map;
using ActorKv.Cluster.Serving;
using Google.Protobuf;

namespace ActorKv.Hosting.Grpc;

/// <summary>Keeps connections to other nodes between calls. Any thread may use it.</summary>
internal sealed class PeerPool(ClusterNode cluster)
{
    private const int MostIdle = 128;

    private static readonly ByteString[] WaitForAof = [.. "WAITAOF 1 0 0".Split(' ').Select(Requests.Word)];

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

            // Users belong to each node. A call to an unsharded cluster would otherwise wait for a primary that knows this one.
            string cause = error.GetBaseException().Message;
            bool isRefused = !cluster.Settings.IsSharded && Statuses.CauseOf(cause) is "WRONGPASS" or "NOAUTH";
            throw Statuses.Failure(isRefused ? cause : $"CLUSTERDOWN {error.Message}");
        }
    }

    /// <summary>Returns once another node's writes are on disk. It asks as this node, not as the caller.</summary>
    public async ValueTask SyncAof(Call call, Addresses address)
    {
        PeerSession peer = await Rent(address, cluster.Replicator.Host.Credentials(), call.Client.Gone);
        try
        {
            if (await peer.Ask(call, WaitForAof) is var reply && reply.Array?.Items[0].Integer != 1)
            {
                throw Statuses.Failure(
                    $"MISCONF The request may have been applied, but is not on disk: {reply.Error?.Message ?? "the AOF is off"}");
            }
        }
        finally
        {
            Return(peer, isReusable: true);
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
