namespace ActorKv.Node.Lifecycle;

internal enum Phase
{
    /// <summary>The actors are being made.</summary>
    Starting,

    /// <summary>The node's files, or a primary's snapshot, are being read. Commands on the data are refused.</summary>
    Loading,

    Serving,

    /// <summary>DEBUG is saving the data and loading it again. Commands on the data wait.</summary>
    Reloading,

    /// <summary>The data is being made safe on disk. Commands wait, and run after all if that fails.</summary>
    Stopping,

    /// <summary>The process may end. Memory may hold only part of the data, so nothing more is run or saved.</summary>
    Stopped,
}

/// <summary>
/// The phase that the node is in. Only while it is serving may anything but the loader change the data: the planner, the
/// sequencer, the timers and the settings all go by this. Any thread may read it.
/// </summary>
internal sealed class NodeLifecycle
{
    private readonly Lock _gate = new();
    private volatile Phase _phase;
    private volatile TaskCompletionSource _left = NewSignal();

    /// <summary>Raised just before the node serves, each time. The phase can't change meanwhile.</summary>
    public event Action? AboutToServe;

    public event Action? Changed;

    public Phase Phase => _phase;

    public bool IsLoading => _phase is Phase.Starting or Phase.Loading;

    /// <summary>False if the node is not in the phase <paramref name="from"/>.</summary>
    public bool TryMove(Phase from, Phase to)
    {
        lock (_gate)
        {
            if (_phase != from)
                return false;
            if (to == Phase.Serving)
                AboutToServe?.Invoke();
            Enter(to);
            return true;
        }
    }

    /// <summary>Moves to <see cref="Phase.Stopped"/> from any phase, for good.</summary>
    public void End()
    {
        lock (_gate)
            Enter(Phase.Stopped);
    }

    /// <summary>Runs short work, during which the phase can't change.</summary>
    public void Within(Action<Phase> work)
    {
        lock (_gate)
            work(_phase);
    }

    /// <summary>Done once the node is in another phase than this.</summary>
    public Task AwaitEndOf(Phase phase)
    {
        Task left = _left.Task;
        return _phase == phase ? left : Task.CompletedTask;
    }

    public async Task AwaitServing(CancellationToken cancellation)
    {
        while (_phase is not Phase.Serving and var phase)
            await AwaitEndOf(phase).WaitAsync(cancellation);
    }

    private static TaskCompletionSource NewSignal() => new(TaskCreationOptions.RunContinuationsAsynchronously);

    private void Enter(Phase phase)
    {
        TaskCompletionSource left = _left;
        _phase = phase;
        _left = NewSignal();
        Changed?.Invoke();
        left.SetResult();
    }
}
