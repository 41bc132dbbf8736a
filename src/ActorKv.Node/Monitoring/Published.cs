namespace ActorKv.Node.Monitoring;

/// <summary>
/// An immutable value that one party replaces, and that any thread may read without a lock. Only the writer is given this object.
/// Readers are given a view of it, such as <see cref="StatusView"/>.
/// </summary>
internal sealed class Published<T>(T first)
    where T : class
{
    private volatile T _value = first;

    public T Value
    {
        get => _value;
        set => _value = value;
    }
}
