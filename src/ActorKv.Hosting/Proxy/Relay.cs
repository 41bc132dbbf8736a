using ActorKv.Hosting.Gateway;

namespace ActorKv.Hosting.Proxy;

/// <summary>A client's connection, joined to one to the primary.</summary>
/// <param name="abandoned">Ends it, for a primary that hangs or is cut off closes nothing.</param>
internal sealed class Relay(
    ProxyGateway proxy, ProxyLoop loop, ClientSocket client, ClientSocket primary, CancellationToken abandoned) : IProxyStage
{
    // Closing a socket with unread input resets it, and loses what it has yet to send. So the client gets time to close first.
    private static readonly TimeSpan Linger = TimeSpan.FromSeconds(2);

    private readonly Flow _requests = new(client, primary);
    private readonly Flow _replies = new(primary, client);
    private long? _repliesEndedAt;
    private bool _awaitsTurn;
    private bool _isClosed;

    public void Start()
    {
        try
        {
            loop.Watch(primary, this);
            loop.Watch(client, this);
            Pump();
        }
        catch (IOException)
        {
            Close();
        }
    }

    public void OnReady(int descriptor, Readiness readiness)
    {
        (Flow from, Flow to) = descriptor == client.Descriptor ? (_requests, _replies) : (_replies, _requests);
        from.OnSourceReady(readiness);
        to.OnTargetReady(readiness);
        if (descriptor == client.Descriptor && (readiness & Readiness.Failed) != 0)
            Close();
        else if (!_awaitsTurn)
            Pump();
    }

    public void TakeTurn()
    {
        _awaitsTurn = false;
        if (!_isClosed)
            Pump();
    }

    public bool Tend()
    {
        if (_replies.HasEnded)
            _repliesEndedAt ??= loop.Clock.GetTimestamp();
        if (abandoned.IsCancellationRequested || (_repliesEndedAt is { } ended && loop.Clock.GetElapsedTime(ended) > Linger))
            Close();
        return !_isClosed;
    }

    private void Pump()
    {
        bool hasMore = _requests.Pump(loop.Buffer) | _replies.Pump(loop.Buffer);
        if (_replies.IsTargetBroken || (_requests.HasEnded && _replies.HasEnded))
        {
            Close();
        }
        else if (hasMore)
        {
            _awaitsTurn = true;
            loop.ComeBackTo(this);
        }
    }

    private void Close()
    {
        if (_isClosed)
            return;
        _isClosed = true;
        proxy.Release();
        loop.Close(client);
        loop.Close(primary);
    }
}
