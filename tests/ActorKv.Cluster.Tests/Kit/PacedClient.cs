using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net.Sockets;

namespace ActorKv.Cluster.Tests.Kit;

/// <summary>A thread that has an exchange with one node 40 times a second, and connects again whenever it must.</summary>
internal sealed class PacedClient : IDisposable
{
    public const int ExchangesPerSecond = 40;

    private static readonly TimeSpan Pace = TimeSpan.FromSeconds(1.0 / ExchangesPerSecond);

    private readonly CancellationTokenSource _stop = new();
    private readonly Lock _exchanging = new();
    private readonly ConcurrentQueue<string> _errors = new();
    private readonly Task _thread;
    private RespConnection _connection;
    private volatile bool _isHeld;
    private volatile bool _isConnected;
    private volatile int _sent;

    public PacedClient(TestNode node, Action<PacedClient> exchange)
    {
        Node = node;
        _thread = Task.Factory.StartNew(() => Run(exchange), TaskCreationOptions.LongRunning);
    }

    public TestNode Node { get; }

    /// <summary>The node has acted as a primary on this connection, which it must therefore close if it is deposed.</summary>
    public bool HasMetPrimary { get; set; }

    public bool IsConnected => _isConnected;

    /// <summary>The number of exchanges that have begun.</summary>
    public int Sent => _sent;

    /// <summary>The error replies so far, other than those by which a healthy cluster sends a client elsewhere.</summary>
    public IEnumerable<string> Errors => _errors;

    /// <summary>Gives a timestamp from before the node could have got the commands.</summary>
    public long Send(IEnumerable<string[]> commands)
    {
        byte[] bytes = RespServerExtensions.Encode(commands);
        long sentAt = Stopwatch.GetTimestamp();
        _connection.Socket.Send(bytes);
        _sent++;
        return sentAt;
    }

    public Reply Read()
    {
        Reply reply = _connection.Read();
        if (reply.IsError && !reply.Text.StartsWith("MOVED", StringComparison.Ordinal)
            && (HasMetPrimary || !reply.Text.StartsWith("READONLY", StringComparison.Ordinal)))
            _errors.Enqueue($"{Node}: {reply.Text}");
        return reply;
    }

    /// <summary>Returns once no request is under way. The connection stays open.</summary>
    public void Hold()
    {
        _isHeld = true;
        _exchanging.Enter();
        _exchanging.Exit();
    }

    public void Release() => _isHeld = false;

    /// <summary>Returns at once, so that many clients can end together.</summary>
    public void Stop() => _stop.Cancel();

    public void Dispose()
    {
        Stop();
        _thread.Wait();
    }

    private void Run(Action<PacedClient> exchange)
    {
        do
        {
            try
            {
                using RespConnection connection = _connection = Node.Connect();
                (HasMetPrimary, _isConnected) = (false, true);
                while (!_stop.Token.WaitHandle.WaitOne(Pace))
                {
                    lock (_exchanging)
                    {
                        if (!_isHeld)
                            exchange(this);
                    }
                }
            }
            catch (Exception error) when (error is SocketException or IOException)
            {
                _isConnected = false;
            }
        }
        while (!_stop.Token.WaitHandle.WaitOne(4 * Pace));
    }
}
