using Akka.Dispatch;

namespace ActorKv.Node.Dispatch;

/// <summary>The mailboxes that one thread has made runnable, and will run once it holds no lock.</summary>
internal sealed class InlineQueue
{
    [ThreadStatic]
    private static InlineQueue? _ofThisThread;

    private readonly Queue<IRunnable> _ready = new();
    private IRunnable? _running;
    private bool _isOpen;

    public bool IsEmpty => _ready.Count == 0;

    /// <summary>
    /// From now on this thread collects mailboxes. It must call <see cref="Drain"/> before it waits for anything.
    /// </summary>
    public static InlineQueue Open()
    {
        InlineQueue queue = _ofThisThread ??= new InlineQueue();
        queue._isOpen = true;
        return queue;
    }

    public static void Schedule(IRunnable mailbox)
    {
        // A mailbox that never empties must not keep a socket loop from its sockets.
        if (_ofThisThread is { _isOpen: true } queue && queue._running != mailbox)
            queue._ready.Enqueue(mailbox);
        else
            ThreadPool.UnsafeQueueUserWorkItem(RunOnPool, mailbox, preferLocal: false);
    }

    public void Drain()
    {
        while (_ready.TryDequeue(out _running))
            _running.Run();
    }

    public void DrainAndClose()
    {
        Drain();
        _isOpen = false;
    }

    private static void RunOnPool(IRunnable mailbox)
    {
        InlineQueue queue = Open();
        queue._ready.Enqueue(mailbox);
        queue.DrainAndClose();
    }
}
