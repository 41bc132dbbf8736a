using System.Net;
using System.Net.Sockets;
using ActorKv.Hosting.Failover;
using ActorKv.Hosting.Gateway;
using ActorKv.Node.Dispatch;
using Microsoft.Extensions.Logging;

namespace ActorKv.Hosting.Proxy;

/// <summary>
/// Finds the primary for one new client. It reads nothing from the client until a primary has accepted it, so a client that
/// comes while the primary is dead or hung can still go to the next one.
/// </summary>
internal sealed class Dialer(ProxyGateway proxy, ProxyLoop loop, Socket client, IPEndPoint address) : IProxyStage
{
    private const int TcpInfo = 11;
    private const byte Established = 1;

    // Before this, a client that has closed its side is taken to be waiting for its replies, as a pipe into nc does.
    private static readonly TimeSpan LongestUsualWait = TimeSpan.FromSeconds(1);

    private readonly long _cameAt = loop.Clock.GetTimestamp();
    private State _state = State.Waiting;
    private ClientSocket _primary = null!;
    private Term _term = null!;

    private enum State
    {
        Waiting,
        Connecting,

        /// <summary>The header has been sent.</summary>
        Greeting,
        Over,
    }

    private TimeSpan Waited => loop.Clock.GetElapsedTime(_cameAt);

    /// <summary>What such a client has sent must not run after all: a pop would take an element for nobody.</summary>
    private bool HasGivenUp
    {
        get
        {
            Span<byte> state = stackalloc byte[1];
            return Waited > LongestUsualWait
                && client.GetRawSocketOption((int)SocketOptionLevel.Tcp, TcpInfo, state) == 1 && state[0] != Established;
        }
    }

    public bool Tend()
    {
        if (_state == State.Over)
            return false;

        if (_state != State.Waiting && _term.Ended.IsCancellationRequested)
            HangUp();
        if (Waited > PrimaryWatch.Patience || HasGivenUp)
            GiveUp();
        else if (_state == State.Waiting && proxy.Watch.Open is { } term)
            Dial(term);
        return _state != State.Over;
    }

    public void OnReady(int descriptor, Readiness readiness)
    {
        if (_state == State.Connecting)
        {
            // A failure shows in what is read next, and that may be a refusal which is meant for the client.
            _primary.Send(ProxyHeader.Write(address, _term.Run));
            _state = State.Greeting;
        }

        byte[] answer = loop.Buffer;
        int count = _primary.Receive(answer);
        if (count == 1 && answer[0] == ProxyHeader.Accepted)
            Join();
        else if (count > 0 && answer[0] == '-')
            Refuse(answer.AsSpan(0, count));
        else if (count != ClientSocket.WouldBlock)
            HangUp();
    }

    private static void BeginToConnect(Socket socket, IPEndPoint target)
    {
        // A blocked command's reply may take for ever, so only TCP can tell that the way to the primary has gone.
        RespGateway.KeepAlive(socket, seconds: 5);
        socket.Blocking = false;
        try
        {
            socket.Connect(target);
        }
        catch (SocketException error) when (error.SocketErrorCode is SocketError.WouldBlock or SocketError.InProgress)
        {
        }
    }

    private void Dial(Term term)
    {
        if (term.IsOwn)
        {
            End();
            proxy.ServeHere(client, term);
        }
        else if (proxy.Locate(term) is { } target)
        {
            Connect(term, target);
        }
    }

    private void Connect(Term term, IPEndPoint target)
    {
        try
        {
            Socket socket = Descriptors.NewSocket(DescriptorUse.Client);
            (_primary, _term, _state) = (new ClientSocket(socket), term, State.Connecting);
            BeginToConnect(socket, target);
            loop.Watch(_primary, this);
        }
        catch (SocketException)
        {
            HangUp();
        }
        catch (IOException)
        {
            Refuse(RespGateway.TooManyClients);
        }
    }

    private void Join()
    {
        if (HasGivenUp)
        {
            GiveUp();
            return;
        }

        _state = State.Over;
        var relay = new Relay(proxy, loop, new ClientSocket(client), _primary, _term.Abandoned);
        loop.Add(relay);
        relay.Start();
    }

    private void HangUp()
    {
        if (_state is State.Connecting or State.Greeting)
            loop.Close(_primary);
        _state = State.Waiting;
    }

    /// <summary>Every client tries again after a closed connection. Some, such as Celery's workers, exit on an error.</summary>
    private void GiveUp()
    {
        proxy.Log.Say(LogLevel.Warning, "The proxy port has found no primary in time, and has closed a client's connection.");
        Refuse([]);
    }

    private void Refuse(ReadOnlySpan<byte> error)
    {
        End();
        proxy.Refuse(client, error);
    }

    private void End()
    {
        HangUp();
        _state = State.Over;
        proxy.Release();
    }
}
