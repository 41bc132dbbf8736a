using System.Collections.Concurrent;
using ActorKv.Hosting.Settings;
using ActorKv.Node.Clients;
using ActorKv.Node.Dispatch;
using Microsoft.Extensions.Logging;

namespace ActorKv.Hosting.Gateway;

/// <summary>
/// Serves many connections in rounds: read every ready socket, run the actors that this made runnable, which writes the
/// AOF once, then reply. If an actor holds the thread up, as a stalled disk does, another thread takes the loop over.
/// </summary>
internal sealed class SocketLoop(
    Planner planner, LiveSettings settings, ClientList clients, OutputGuard guard, TimeProvider clock)
{
    private static readonly TimeSpan HousekeepingInterval = TimeSpan.FromSeconds(1);

    private readonly Poller _poller = new();
    private readonly ConcurrentQueue<Connection> _arrived = new();
    private readonly ConcurrentQueue<Connection> _woken = new();
    private readonly Dictionary<int, Connection> _connections = [];
    private long _lastHousekeeping;
    private int _isAsleep;

    // Odd while the thread is away running actors. Whoever makes it even again has the loop.
    private long _turn;
    private long _turnAtLastCheck;

    public Planner Planner => planner;

    public TimeProvider Clock => clock;

    public OutputGuard Guard => guard;

    public ServerSettings Settings => settings.Current;

    public byte[] ReadBuffer { get; } = GC.AllocateUninitializedArray<byte>(256 << 10, pinned: true);

    /// <summary>The timestamp of this round.</summary>
    public long Now { get; private set; }

    public long BytesIn { get; set; }

    public long BytesOut { get; set; }

    public void Start() => Threads.Start("socket loop", Run);

    /// <summary>Any thread may call it.</summary>
    public void Add(Connection connection)
    {
        _arrived.Enqueue(connection);
        _poller.Interrupt();
    }

    /// <summary>Any thread may call it.</summary>
    public void Wake(Connection connection)
    {
        _woken.Enqueue(connection);
        if (Interlocked.Exchange(ref _isAsleep, 0) == 1)
            _poller.Interrupt();
    }

    public void Remove(Connection connection)
    {
        _connections.Remove(connection.Descriptor);
        clients.Remove(connection.Client);
    }

    /// <summary>Called now and then. Starts a new thread if this loop's has been away since the call before.</summary>
    public void RescueIfStuck()
    {
        long turn = Volatile.Read(ref _turn);
        if (long.IsOddInteger(turn) && turn == _turnAtLastCheck && Interlocked.CompareExchange(ref _turn, turn + 1, turn) == turn)
            Start();
        _turnAtLastCheck = turn;
    }

    private void Run()
    {
        InlineQueue actors = InlineQueue.Open();
        do
        {
            ReadReadySockets();
            if (!RunActors(actors))
                break;
            for (int left = _woken.Count; left > 0 && _woken.TryDequeue(out Connection? connection); left--)
                connection.Pump();
        }
        while (RunActors(actors));

        // The thread may be the pool's, and go on to other work.
        actors.DrainAndClose();
    }

    private void ReadReadySockets()
    {
        Interlocked.Exchange(ref _isAsleep, 1);
        int count = _poller.Wait(_woken.IsEmpty ? (int)HousekeepingInterval.TotalMilliseconds : 0);
        Volatile.Write(ref _isAsleep, 0);
        Now = clock.GetTimestamp();
        for (int i = 0; i < count; i++)
        {
            (int descriptor, Readiness readiness) = _poller[i];
            if (_connections.TryGetValue(descriptor, out Connection? connection))
                connection.OnReady(readiness);
        }

        while (_arrived.TryDequeue(out Connection? connection))
            Adopt(connection);

        if (clock.GetElapsedTime(_lastHousekeeping, Now) >= HousekeepingInterval)
            TendIdleConnections();
    }

    private void Adopt(Connection connection)
    {
        _connections.Add(connection.Descriptor, connection);
        clients.Add(connection.Client);
        try
        {
            _poller.Register(
                connection.Descriptor, connection.Descriptor, Readiness.Readable | Readiness.Writable | Readiness.PeerClosed);
        }
        catch (IOException error)
        {
            // The system limits how many sockets a user may watch.
            planner.Services.Environment.Log.LogWarning("Closing a new client that can't be polled: {Cause}", error.Message);
            connection.Client.Kill();
        }
    }

    /// <summary>False if another thread has taken the loop over meanwhile.</summary>
    private bool RunActors(InlineQueue actors)
    {
        if (actors.IsEmpty)
            return true;
        long away = Interlocked.Increment(ref _turn);
        actors.Drain();
        return Interlocked.CompareExchange(ref _turn, away + 1, away) == away;
    }

    private void TendIdleConnections()
    {
        _lastHousekeeping = Now;
        int timeout = Settings.IdleTimeoutSeconds;
        foreach (Connection connection in _connections.Values)
        {
            connection.CheckDismissal();
            if (connection.Client.AtSoftLimitSince is not null)
                connection.Wake();
            TimeSpan idle = clock.GetElapsedTime(connection.Client.ActiveAt, Now);
            if (connection.ClientPipeline.IsBusy || idle < HousekeepingInterval)
                continue;
            connection.ClientPipeline.Trim();
            if (timeout > 0 && idle.TotalSeconds > timeout
                && connection.Client is { Subscriptions.Total: 0, Monitoring: null, Source: null })
                connection.Client.Kill();
        }
    }
}
