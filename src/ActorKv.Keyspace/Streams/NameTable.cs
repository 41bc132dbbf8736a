namespace ActorKv.Keyspace.Streams;

/// <summary>Groups or consumers by name.</summary>
internal sealed class NameTable<T>
    where T : class
{
    private static readonly Comparer<byte[]> ByteOrder = Comparer<byte[]>.Create((x, y) => x.AsSpan().SequenceCompareTo(y));

    private readonly Dictionary<byte[], T> _items = new(BytesComparer.Instance);

    public int Count => _items.Count;

    public T? Find(ReadOnlySpan<byte> name) =>
        _items.GetAlternateLookup<ReadOnlySpan<byte>>().TryGetValue(name, out T? item) ? item : null;

    public void Add(byte[] name, T item) => _items.Add(name, item);

    public void Remove(byte[] name) => _items.Remove(name);

    public IEnumerable<T> InOrder() => _items.OrderBy(pair => pair.Key, ByteOrder).Select(pair => pair.Value);
}
