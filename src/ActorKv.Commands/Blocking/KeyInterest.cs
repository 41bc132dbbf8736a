namespace ActorKv.Commands.Blocking;

/// <summary>
/// The hashes of keys that some client waits for, or is about to. Any thread may use it. It may say yes wrongly, which
/// only costs a multi-shard batch, but never no.
/// </summary>
internal sealed class KeyInterest
{
    private const int Buckets = 1 << 14;

    private readonly int[] _counts = new int[Buckets];
    private int _total;

    public bool IsEmpty => Volatile.Read(ref _total) == 0;

    public bool MayContain(ulong keyHash) => Volatile.Read(ref _counts[keyHash % Buckets]) > 0;

    public void Add(ulong keyHash, int count)
    {
        Interlocked.Add(ref _counts[keyHash % Buckets], count);
        Interlocked.Add(ref _total, count);
    }
}
