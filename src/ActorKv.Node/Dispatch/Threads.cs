namespace ActorKv.Node.Dispatch;

/// <summary>
/// Keeps the process alive when the system refuses it a thread. .NET reports that as <see cref="OutOfMemoryException"/>, and
/// where its thread pool meets it, the process ends. So the pool is filled at start-up, keeps its threads (see the server's
/// project file), and may grow only once a trial has shown that there is room. It is also the reserve for all other work.
/// </summary>
internal static class Threads
{
    // Someone else may take a thread between the trial and the pool's own attempt.
    private const int RoomToGrow = 4;

    private static readonly TimeSpan LongestFill = TimeSpan.FromSeconds(1);
    private static readonly Lock Sizing = new();

    private static int _poolSize = short.MaxValue;
    private static int _borrowed;
    private static long _completedAtLastLook;

    /// <summary>Runs work that blocks on a new thread, or failing that on one of the pool's.</summary>
    public static void Start(string name, Action work)
    {
        if (TryStart(name, work) is not null)
            return;

        CountBorrowed(1);
        ThreadPool.UnsafeQueueUserWorkItem(
            _ =>
            {
                work();
                CountBorrowed(-1);
            },
            null);
    }

    /// <summary>Null if the system refuses.</summary>
    public static Thread? TryStart(string name, Action work)
    {
        try
        {
            var thread = new Thread(work.Invoke) { IsBackground = true, Name = name };
            thread.UnsafeStart();
            return thread;
        }
        catch (Exception error) when (error is OutOfMemoryException or ThreadStartException)
        {
            return null;
        }
    }

    /// <summary>How many more threads the system allows now, found by starting them.</summary>
    public static int CountAvailable(int most)
    {
        using var counted = new ManualResetEventSlim(initialState: false, spinCount: 0);
        List<Thread> started = [];
        while (started.Count < most && TryStart("trial", counted.Wait) is { } thread)
            started.Add(thread);
        counted.Set();
        started.ForEach(thread => thread.Join());
        return started.Count;
    }

    /// <summary>Call it once, before the pool is in use.</summary>
    public static void FillPool(int size)
    {
        lock (Sizing)
        {
            Fill(size);

            // Filling has left the pool aiming to keep all of its threads busy, and only a lower maximum undoes that.
            SetBounds(1, 1);
            ApplyBounds();
        }
    }

    /// <summary>Called now and then. Adds a thread if all of the pool's have been held up since the call before.</summary>
    public static void GrowPoolIfStarved()
    {
        (long before, _completedAtLastLook) = (_completedAtLastLook, ThreadPool.CompletedWorkItemCount);
        ThreadPool.GetAvailableThreads(out int idle, out _);
        if (idle > 0 || before != _completedAtLastLook || ThreadPool.PendingWorkItemCount == 0)
            return;
        if (CountAvailable(RoomToGrow) < RoomToGrow)
            return;

        lock (Sizing)
        {
            Fill(_poolSize + 1);
            ApplyBounds();
        }
    }

    private static void Fill(int size)
    {
        SetBounds(size, size);
        var filled = new ManualResetEventSlim(initialState: false, spinCount: 0);
        for (int missing = size - ThreadPool.ThreadCount; missing > 0; missing--)
            ThreadPool.UnsafeQueueUserWorkItem(_ => filled.Wait(), null);
        SpinWait.SpinUntil(() => ThreadPool.ThreadCount >= size, LongestFill);
        _poolSize = ThreadPool.ThreadCount;
        filled.Set();
    }

    /// <summary>A borrowed thread looks busy to the pool, which would otherwise be slow to wake another in its place.</summary>
    private static void CountBorrowed(int change)
    {
        lock (Sizing)
        {
            _borrowed += change;
            ApplyBounds();
        }
    }

    private static void ApplyBounds() => SetBounds(Math.Min(Environment.ProcessorCount + _borrowed, _poolSize), _poolSize);

    /// <summary>The pool refuses bounds that cross, so the minimum is set on both sides of the maximum.</summary>
    private static void SetBounds(int least, int most)
    {
        ThreadPool.SetMinThreads(least, 1);
        ThreadPool.SetMaxThreads(most, 1);
        ThreadPool.SetMinThreads(least, 1);
    }
}
