namespace ActorKv.Keyspace;

/// <summary>
/// A collection that outgrew its entry. It lives in pages on the managed heap, so that it can be frozen cheaply.
/// </summary>
internal abstract class LargeCollection
{
    /// <summary>The items held.</summary>
    public abstract long Count { get; }

    /// <summary>About how much memory it takes, in constant time. A kind that keeps no tally is judged by its count.</summary>
    public virtual long Bytes => 64 * (Count + 1);

    /// <summary>
    /// The contents at this instant, as packed runs (see <see cref="Pack"/>), at a cost per page rather than per item.
    /// Another thread may read the result, once, while this collection changes: a write copies the page that it touches.
    /// A run is valid until the next is read.
    /// </summary>
    public abstract IEnumerable<ReadOnlyMemory<byte>> Freeze();
}
