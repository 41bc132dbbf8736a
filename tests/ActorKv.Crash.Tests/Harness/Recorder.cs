namespace ActorKv.Crash.Tests.Harness;

/// <summary>
/// Copies the disk before each operation and at each reply, so that one run gives every crash. It injects faults too.
/// </summary>
internal sealed class Recorder
{
    private readonly Lock _gate = new();
    private readonly SimulatedDisk _disk;
    private readonly List<Moment> _moments = [];
    private Moment _now;
    private long _failing;
    private volatile Stall? _stall;

    public Recorder(Moment start)
    {
        (_disk, _now) = (start.Disk, start);
        _disk.Before = Before;
    }

    public Moment Now => _now;

    public bool HasFailed { get; private set; }

    public void Change(Func<Moment, Moment> change)
    {
        lock (_gate)
            _now = change(_now);
    }

    /// <summary>Returns the moment's number.</summary>
    public int Record(string label)
    {
        lock (_gate)
        {
            _moments.Add(_now with { Label = $"{label}, after {_now.Label}", Disk = _disk.Fork() });
            return _moments.Count - 1;
        }
    }

    /// <summary>A promise that has held since an earlier moment, when the reply that made it was released.</summary>
    public void Promise(int since, Func<Floors, Floors> raise)
    {
        lock (_gate)
        {
            _now = _now with { Floors = raise(_now.Floors) };
            for (int at = since; at < _moments.Count; at++)
                _moments[at] = _moments[at] with { Floors = raise(_moments[at].Floors) };
        }
    }

    public List<Moment> TakeMoments()
    {
        lock (_gate)
        {
            List<Moment> taken = [.. _moments];
            _moments.Clear();
            return taken;
        }
    }

    /// <summary>The operation this many from now, whatever it is, gives EIO. Zero calls that off.</summary>
    public void FailIn(int operations) => Volatile.Write(ref _failing, operations == 0 ? 0 : _disk.OperationCount + operations);

    public Stall StallAt(Predicate<DiskOperation> which) => _stall = new Stall(which);

    private void Before(DiskOperation operation)
    {
        _stall?.JoinMultiShard(operation);
        Record($"operation {operation.Number}, {operation.Kind} {operation.Path}");
        if (operation.Number != Volatile.Read(ref _failing))
            return;

        HasFailed = true;
        if (operation.Kind is DiskOperationKind.Sync or DiskOperationKind.SyncDirectory)
            _disk.FailNextSync(other => other == operation);
        else if (operation.Kind is DiskOperationKind.Write)
            _disk.FailNextWrite(other => other == operation);
        else
            throw Errno.InputOutput.At(operation.Path);
    }
}

/// <summary>Holds up the first such operation until it is disposed.</summary>
internal sealed class Stall(Predicate<DiskOperation> which) : IDisposable
{
    private readonly TaskCompletionSource _over = new();
    private int _met;

    public bool IsMet => Volatile.Read(ref _met) == 1;

    public void JoinMultiShard(DiskOperation operation)
    {
        if (which(operation) && Interlocked.Exchange(ref _met, 1) == 0)
            _over.Task.Wait();
    }

    public void Dispose() => _over.TrySetResult();
}
