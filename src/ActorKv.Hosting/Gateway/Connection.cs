using ActorKv.Commands;
using ActorKv.Hosting.Proxy;
using ActorKv.Node.Clients;

namespace ActorKv.Hosting.Gateway;

/// <summary>
/// Moves bytes between one socket and its pipeline. Only its loop's thread calls it, but for <see cref="Wake"/>.
/// </summary>
internal sealed class Connection : IClientLink
{
    // Nothing is known yet of the size of this client's replies.
    private const int FirstSteps = 4;
    private const int PiecesInTurn = 16;

    private static readonly TimeSpan LongestDismissal = TimeSpan.FromSeconds(2);

    private readonly ClientSocket _socket;
    private readonly SocketLoop _loop;
    private bool _mayRead;
    private bool _mayWrite = true;
    private bool _peerClosed;
    private bool _inputEnded;
    private bool _outputEnded;
    private bool _isBroken;
    private bool _isClosed;
    private long? _dismissedAt;

    public Connection(ClientSocket socket, Client client, SocketLoop loop)
    {
        _socket = socket;
        Client = client;
        _loop = loop;
        ClientPipeline = new ClientPipeline(loop.Planner, client, FirstSteps);
        client.Wake = Wake;
    }

    public Client Client { get; }

    public ClientPipeline ClientPipeline { get; }

    /// <summary>
    /// Set until the first bytes have come, if they may be a <see cref="ProxyHeader"/>. It is then given them, and answers.
    /// </summary>
    public Action<Connection, ReadOnlySpan<byte>>? OnProxyHeader { private get; set; }

    public int Descriptor => _socket.Descriptor;

    /// <summary>A replica doesn't count, since the successor may still need the stream.</summary>
    public bool ReliesOnPrimary => Client is { Source: null, IsOnSentinelPort: false };

    public long PendingOutput => ClientPipeline.Output.Length + Client.PushedBytes;

    // Some clients send a whole pipeline before they read, so reading goes on for a while after running has stopped.
    private bool HasRoomForInput =>
        !ClientPipeline.IsBackedUp || ClientPipeline.PendingInput < _loop.Planner.Services.UnreadOutput.Share;

    private bool IsInputTooLarge =>
        ClientPipeline is { IsBusy: false, IsBackedUp: false }
            && ClientPipeline.PendingInput > _loop.Settings.ClientQueryBufferLimit;

    /// <summary>Asks the loop to call <see cref="Pump"/>.</summary>
    public void Wake() => _loop.Wake(this);

    public void OnReady(Readiness readiness)
    {
        _mayRead |= (readiness & ~Readiness.Writable) != 0;
        _mayWrite |= (readiness & Readiness.Writable) != 0;
        if ((readiness & (Readiness.PeerClosed | Readiness.HungUp)) != 0)
        {
            _peerClosed = true;
            Client.Leave();
        }

        Pump();
    }

    /// <summary>Does whatever can be done now.</summary>
    public void Pump()
    {
        if (_isClosed)
            return;

        if (Client.IsKilled && !_isBroken)
            Break();
        Client.IsClosing |= Client.IsDismissed;
        ClientPipeline.Continue();
        if (!Client.IsClosing && IsInputTooLarge)
            ClientPipeline.Fail("ERR Protocol error: the request is larger than client-query-buffer-limit");
        CheckOutput();
        Send();
        if (Client.Source is { } source)
            Pull(source);
        if (ClientPipeline.IsBackedUp)
            ClientPipeline.Resume();
        if (!ClientPipeline.IsBusy && _mayRead && !Client.IsClosing && HasRoomForInput)
            Receive();

        long held = PendingOutput + (ClientPipeline.IsBackedUp ? ClientPipeline.PendingInput : 0);
        if (held != Client.BufferedBytes)
            _loop.Guard.Account(Client, held);
        bool isDone = !ClientPipeline.IsBusy && (Client.IsClosing || _inputEnded) && ClientPipeline.Output.Length == 0;
        if (Client.IsDismissed && !_isBroken && !_inputEnded)
            SeeOff(isDone);
        else if (isDone)
            Close();
    }

    /// <summary>Called about once a second.</summary>
    public void CheckDismissal()
    {
        if (Client is { IsDismissed: false, Source: null, TermEnded.IsCancellationRequested: true })
            Client.Dismiss();
        else if (Client.IsDismissed && _loop.Clock.GetElapsedTime(_dismissedAt ??= _loop.Now, _loop.Now) >= LongestDismissal)
            Client.Kill();
    }

    /// <summary>
    /// Closing a socket that has unread input resets it, and the replies that it has yet to send are lost. So what a dismissed
    /// client still sends is dropped, until it has seen the end of its replies and closes.
    /// </summary>
    private void SeeOff(bool hasAllReplies)
    {
        if (hasAllReplies && !_outputEnded)
        {
            _outputEnded = true;
            Client.ReleaseState();
            _socket.EndOutput();
        }

        int count = _socket.Receive(_loop.ReadBuffer);
        _inputEnded = count is 0 or ClientSocket.Broken;
        if (count != ClientSocket.WouldBlock)
            Wake();
    }

    private void CheckOutput()
    {
        if (ClientPipeline.LostReplies && !Client.IsKilled)
            _loop.Guard.CloseForLostReplies(Client);
        _loop.Guard.CheckLimits(Client, PendingOutput, _loop.Now);
        if (Client.IsKilled && !_isBroken)
            Break();
    }

    /// <summary>Takes a few pieces at most, so that other clients get their turns.</summary>
    private void Pull(IOutputSource source)
    {
        for (int left = PiecesInTurn; ClientPipeline.Output.Length == 0 && !Client.IsClosing && !source.IsBroken; left--)
        {
            if (left == 0)
                Wake();
            if (left == 0 || source.Read(_loop.ReadBuffer) is not (> 0 and var count))
                break;
            ClientPipeline.Output.Append(_loop.ReadBuffer.AsSpan(0, count));
            Send();
        }

        if (source.IsBroken && !Client.IsKilled)
            Client.Kill();
    }

    private void Receive()
    {
        byte[] buffer = _loop.ReadBuffer;
        int count = _socket.Receive(buffer);

        // A short read has emptied the socket, and more data brings a new event. The end of the stream may not.
        _mayRead = count == buffer.Length || (count > 0 && _peerClosed);
        _inputEnded |= count is 0 or ClientSocket.Broken;
        if (count <= 0)
            return;

        _loop.BytesIn += count;
        Client.ActiveAt = _loop.Now;
        if (OnProxyHeader is { } introduce && buffer[0] == ProxyHeader.Marker)
            introduce(this, buffer.AsSpan(0, count));
        else
            ClientPipeline.Receive(buffer, count);
        OnProxyHeader = null;
        if (!ClientPipeline.IsBusy && (_mayRead || IsInputTooLarge))
            Wake();
    }

    private void Send()
    {
        OutputQueue output = ClientPipeline.Output;
        while (output.Length > 0 && (_mayWrite || _isBroken))
        {
            int count = _isBroken ? output.Front.Length : _socket.Send(output.Front);
            if (count == ClientSocket.WouldBlock)
            {
                _mayWrite = false;
            }
            else if (count == ClientSocket.Broken)
            {
                Break();
            }
            else
            {
                output.Consume(count);
                _loop.BytesOut += _isBroken ? 0 : count;
                Client.ActiveAt = _loop.Now;
            }
        }
    }

    /// <summary>The socket stays open until the batch in flight is back, so that its descriptor is not reused too soon.</summary>
    private void Break()
    {
        _isBroken = Client.IsClosing = true;
        Client.Leave();

        // The socket is closed only when its batch is back, and behind an endless script that is never.
        if (Client.IsDismissed)
            _socket.EndOutput();
    }

    private void Close()
    {
        _isClosed = true;
        Client.ReleaseState();
        Client.Source?.Dispose();
        _loop.Guard.Account(Client, 0);
        _loop.Remove(this);
        _socket.Dispose();
    }
}
