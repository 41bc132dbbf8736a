using System.IO.Hashing;
using System.Runtime.InteropServices;
using ActorKv.Keyspace;

namespace ActorKv.Replication;

/// <summary>
/// Finds a key, or a member of one, that a snapshot holds twice. The loader would find it only after the old data had gone.
/// It needs eight bytes for each key, and room for the largest collection.
/// </summary>
internal sealed class RepeatCheck : IDisposable
{
    // Two keys may share a hash, but not again under the next attempt's seed.
    private readonly long _seed = Random.Shared.NextInt64();
    private readonly List<ulong> _keyHashes = [];
    private readonly Shard _scratch = new(databases: 1) { Operation = new Operation { Origin = Origin.File } };
    private readonly Key _scratchKey = new("collection"u8.ToArray());

    /// <summary>False if the value repeats a member.</summary>
    public bool Add(in StoredValue value)
    {
        if (!value.Continues)
            _keyHashes.Add(XxHash3.HashToUInt64(value.Key, _seed + value.Database));
        if (value.Kind is ValueKind.String or ValueKind.List)
            return true;

        Cell cell = _scratch.Databases[0].Open(_scratchKey);
        if (!value.Continues)
            cell.Delete();
        return ValueLoader.Load(ref cell, value);
    }

    public bool HasRepeatedKey()
    {
        Span<ulong> hashes = CollectionsMarshal.AsSpan(_keyHashes);
        hashes.Sort();
        for (int at = 1; at < hashes.Length; at++)
        {
            if (hashes[at] == hashes[at - 1])
                return true;
        }

        return false;
    }

    public void Dispose() => _scratch.Dispose();
}
