using System.Collections.Concurrent;
using ActorKv.Hosting.Failover;
using ActorKv.Hosting.Gateway;
using ActorKv.Node;
using ActorKv.Node.Dispatch;

namespace ActorKv.Hosting.Proxy;

/// <summary>A stage of a proxied connection. Only its loop's thread calls it.</summary>
internal interface IProxyStage
{
    void OnReady(int descriptor, Readiness readiness);

    /// <summary>Called at once, and then many times a second. False when the stage is over.</summary>
    bool Tend();
}

/// <summary>
/// One thread that moves the bytes of many proxied connections. Their sockets never see .NET's asynchronous calls, after which
/// every packet would wake the runtime's own event thread too.
/// </summary>
internal sealed class ProxyLoop(NodeEnvironment environment)
{
    private readonly Poller _poller = new();
    private readonly ConcurrentQueue<IProxyStage> _arrived = new();
    private readonly List<IProxyStage> _stages = [];
    private readonly Dictionary<int, IProxyStage> _byDescriptor = [];
    private readonly Queue<Relay> _unfinished = new();
    private long _tendedAt;

    public TimeProvider Clock => environment.Clock;

    /// <summary>For a stage to use, and leave free.</summary>
    public byte[] Buffer { get; } = GC.AllocateUninitializedArray<byte>(64 << 10, pinned: true);

    public void Start() => Threads.Start("proxy loop", Run);

    /// <summary>Any thread may call it.</summary>
    public void Add(IProxyStage stage)
    {
        _arrived.Enqueue(stage);
        _poller.Interrupt();
    }

    /// <exception cref="IOException">The system limits how many sockets a user may watch.</exception>
    public void Watch(ClientSocket socket, IProxyStage stage)
    {
        const Readiness Everything = Readiness.Readable | Readiness.Writable | Readiness.PeerClosed;
        if (!_byDescriptor.ContainsKey(socket.Descriptor))
            _poller.Register(socket.Descriptor, socket.Descriptor, Everything);
        _byDescriptor[socket.Descriptor] = stage;
    }

    public void Close(ClientSocket socket)
    {
        _byDescriptor.Remove(socket.Descriptor);
        socket.Dispose();
    }

    /// <summary>Gives a relay another turn, after the others have had theirs.</summary>
    public void ComeBackTo(Relay relay) => _unfinished.Enqueue(relay);

    private void Run()
    {
        while (true)
        {
            int count = _poller.Wait(
                _unfinished.Count > 0 ? 0 : _stages.Count > 0 ? (int)PrimaryWatch.RetryInterval.TotalMilliseconds : -1);
            for (int i = 0; i < count; i++)
            {
                (int descriptor, Readiness readiness) = _poller[i];
                _byDescriptor.GetValueOrDefault(descriptor)?.OnReady(descriptor, readiness);
            }

            for (int left = _unfinished.Count; left > 0; left--)
                _unfinished.Dequeue().TakeTurn();
            while (_arrived.TryDequeue(out IProxyStage? stage))
            {
                if (stage.Tend())
                    _stages.Add(stage);
            }

            if (Clock.GetElapsedTime(_tendedAt) < PrimaryWatch.RetryInterval)
                continue;
            _tendedAt = Clock.GetTimestamp();
            _stages.RemoveAll(static stage => !stage.Tend());
        }
    }
}
