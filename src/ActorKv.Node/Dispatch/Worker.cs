namespace ActorKv.Node.Dispatch;

/// <summary>
/// Runs work that blocks, one piece at a time and in order, so that however much is asked for, it takes one thread.
/// Any thread may use it.
/// </summary>
/// <param name="keepsThread">Whether its thread waits for more work, until <see cref="Release"/>.</param>
internal sealed class Worker(string name, bool keepsThread = false)
{
    private readonly Queue<Action> _waiting = new();
    private bool _keepsThread = keepsThread;
    private bool _isRunning;

    public Task Run(Action work) => Run(() =>
    {
        work();
        return true;
    });

    public Task<T> Run<T>(Func<T> work)
    {
        var done = new TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously);
        Post(() =>
        {
            try
            {
                done.SetResult(work());
            }
            catch (Exception error)
            {
                done.SetException(error);
            }
        });
        return done.Task;
    }

    /// <summary>For work that handles its own failures.</summary>
    public void Post(Action work)
    {
        lock (_waiting)
        {
            _waiting.Enqueue(work);
            Monitor.Pulse(_waiting);
            if (_isRunning)
                return;
            _isRunning = true;
        }

        Threads.Start(name, RunAll);
    }

    public void Release()
    {
        lock (_waiting)
        {
            _keepsThread = false;
            Monitor.Pulse(_waiting);
        }
    }

    private void RunAll()
    {
        while (Next() is { } work)
            work();
    }

    private Action? Next()
    {
        lock (_waiting)
        {
            while (_waiting.Count == 0 && _keepsThread && !Thread.CurrentThread.IsThreadPoolThread)
                Monitor.Wait(_waiting);
            _isRunning = _waiting.TryDequeue(out Action? work);
            return work;
        }
    }
}
