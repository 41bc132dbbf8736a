using System.Collections;
using System.IO.Hashing;
using ActorKv.Keyspace;
using ActorKv.Resp;
using ActorKv.Storage.Aof;

namespace ActorKv.Storage.Repair;

/// <summary>
/// Orders a snapshot against an AOF that has no times, as Redis's usually hasn't. A key that is neither in the AOF's base nor in
/// any of its commands did not exist while they ran. So a snapshot that has one, and is no older than the base, comes after them.
/// One bit stands for each name, which bounds the memory: a collision can only hide such a key, never invent one.
/// </summary>
internal sealed class KeySketch : ISourceSink
{
    private const int Bits = 1 << 26;

    private readonly BitArray _seen = new(Bits);
    private bool _foundNew;

    public Omissions? Omissions { get; private set; }

    public static bool HasKeyBeyond(DataSource snapshot, DataSource aof, FileProgress? progress)
    {
        var sketch = new KeySketch();
        if (aof.Read(sketch, progress).Problem is not null)
            return false;
        sketch._foundNew = false;
        return snapshot.Read(sketch, progress).Problem is null && sketch._foundNew;
    }

    // A module's keys are passed over.
    public void StartFile(SourceFile file) => Omissions = new Omissions();

    public void Add(in StoredValue value, long offset) => See(value.Key);

    public void AddLibrary(ReadOnlySpan<byte> source, long offset)
    {
    }

    public void Command(in Request request, in AofPlace place)
    {
        for (int at = 1; at < request.Count; at++)
            See(request[at]);
    }

    private void See(ReadOnlySpan<byte> name)
    {
        int bit = (int)(XxHash3.HashToUInt64(name) % Bits);
        _foundNew |= !_seen[bit];
        _seen[bit] = true;
    }
}
