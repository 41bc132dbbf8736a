using ActorKv.Cluster.Map;
using ActorKv.Node.Lifecycle;
using ActorKv.Resp;
using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster.Serving;

/// <summary>
/// Takes published messages to every other node, in order, over RESP: Akka's frames are small, and its heartbeats must not
/// queue behind them. As in Redis, a node that can't be reached misses them. Any thread may use it.
/// </summary>
internal sealed class Broadcaster(ClusterNode node)
{
    private const int MostWaitingBytes = 64 << 20;
    private const int KeptBytes = 1 << 20;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    private readonly Lock _gate = new();
    private readonly Dictionary<Addresses, Link> _links = [];
    private ClusterMap? _linkedFor;

    public void Send(byte[] channel, byte[] payload)
    {
        lock (_gate)
        {
            if (node.Map is { } map && !ReferenceEquals(map, _linkedFor))
                Relink(_linkedFor = map);
            foreach ((Addresses peer, Link link) in _links)
            {
                if (link.Waiting.Length > MostWaitingBytes)
                {
                    node.Log.Say(LogLevel.Warning, $"The node {peer.ForPeople} takes published messages too slowly, and misses some.");
                    continue;
                }

                link.Waiting.Append("*4\r\n$7\r\nCLUSTER\r\n$7\r\nDELIVER\r\n"u8);
                link.Waiting.WriteBulk(channel);
                link.Waiting.WriteBulk(payload);
                link.Count++;
                link.Sending ??= Task.Run(() => Drain(peer, link));
            }
        }
    }

    private void Relink(ClusterMap map)
    {
        HashSet<Addresses> peers = [.. map.Nodes.Select(peer => peer.Addresses).Where(peer => !peer.SharesBusWith(node.Host.Addresses))];
        foreach (Addresses gone in _links.Keys.Except(peers).ToList())
        {
            _links.Remove(gone, out Link? link);
            _ = (link!.Sending ?? Task.CompletedTask).ContinueWith(_ => link.Connection?.Dispose(), TaskScheduler.Default);
        }

        foreach (Addresses peer in peers)
            _links.TryAdd(peer, new Link());
    }

    private async Task Drain(Addresses peer, Link link)
    {
        for (ByteBuffer messages = new(); ; messages.Clear(KeptBytes))
        {
            int count;
            lock (_gate)
            {
                (messages, link.Waiting) = (link.Waiting, messages);
                count = link.Count;
                link.Count = 0;
                if (count == 0)
                {
                    link.Sending = null;
                    return;
                }
            }

            await Deliver(peer, link, messages, count);
        }
    }

    private async Task Deliver(Addresses peer, Link link, ByteBuffer messages, int count)
    {
        using var limit = new CancellationTokenSource(Patience, node.Clock);
        try
        {
            if (link.Connection is { IsSpoiled: true })
                link.Close();
            link.Connection ??= await PeerConnection.Open(node, peer, limit.Token);
            await link.Connection.Send(messages.Memory, limit.Token);
            while (count-- > 0)
                await link.Connection.ReadSuccess(limit.Token);
        }
        catch (Exception error) when (error is IOException or OperationCanceledException)
        {
            node.Log.Say(LogLevel.Warning, $"The node {peer.ForPeople} misses published messages. {error.Message}");
            link.Close();
            await Task.Delay(Tick.Interval, node.Clock);
        }
    }

    private sealed class Link
    {
        public ByteBuffer Waiting { get; set; } = new();

        public int Count { get; set; }

        public Task? Sending { get; set; }

        public PeerConnection? Connection { get; set; }

        public void Close()
        {
            Connection?.Dispose();
            Connection = null;
        }
    }
}
