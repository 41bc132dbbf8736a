using ActorKv.Keyspace.Hashes;
using ActorKv.Keyspace.Lists;
using ActorKv.Keyspace.Sets;
using ActorKv.Keyspace.SortedSets;
using ActorKv.Keyspace.Streams;

namespace ActorKv.Keyspace;

/// <summary>Builds values of any kind from the form in which they travel.</summary>
internal static class ValueLoader
{
    /// <summary>
    /// Puts a string or a run into a cell, with its expiry. False if the key exists and the value does not continue it,
    /// or if a member or field is repeated.
    /// </summary>
    public static bool Load(ref Cell cell, in StoredValue value)
    {
        if (cell.Exists && !(value.Continues && IsSameType(cell.Kind, value.Kind) && value.Kind != ValueKind.String))
            return false;
        if (value.Kind == ValueKind.String)
        {
            cell.Set(ValueKind.String, value.Bytes, value.ExpiresAt);
            return true;
        }

        bool loaded = Append(cell, value.Kind, value.Bytes, value.Count);
        if (cell.Exists && cell.ExpiresAt != value.ExpiresAt)
            cell.SetExpiry(value.ExpiresAt);
        return loaded;
    }

    /// <summary>Replaces whatever is at another key with a copy of a value and its expiry. The source must exist.</summary>
    public static void Copy(ref Cell source, ref Cell target)
    {
        if (source.Large is not { } large)
        {
            target.Set(source.Kind, source.Bytes, source.ExpiresAt, (int)source.Count);
            return;
        }

        target.Delete();
        foreach (ReadOnlyMemory<byte> run in large.Freeze())
            Append(target, source.Kind, run.Span, source.Kind == ValueKind.Stream ? 0 : CountItems(source.Kind, run.Span));
        target.SetExpiry(source.ExpiresAt);
    }

    /// <summary>An expiring hash is a plain one until its first field with a time has come.</summary>
    private static bool IsSameType(ValueKind held, ValueKind coming) =>
        held == coming || (held == ValueKind.Hash && coming == ValueKind.ExpiringHash);

    private static bool Append(Cell cell, ValueKind kind, ReadOnlySpan<byte> run, int count) => kind switch
    {
        ValueKind.List => new ListValue(cell).Load(run, count),
        ValueKind.Hash => new HashValue(cell).Load(run, count),
        ValueKind.ExpiringHash => new ExpiringHashValue(cell).Load(run, count),
        ValueKind.Set => new SetValue(cell).Load(run, count),
        ValueKind.SortedSet => new SortedSetValue(cell).Load(run, count),
        ValueKind.Stream => StreamRuns.Load(cell, run),
        _ => throw new ArgumentOutOfRangeException(nameof(kind), kind, "Not a kind of collection."),
    };

    private static int CountItems(ValueKind kind, ReadOnlySpan<byte> run)
    {
        int elements = 0;
        for (int offset = 0; offset < run.Length; elements++)
            Pack.Read(run, ref offset);
        return elements / kind switch { ValueKind.ExpiringHash => 3, ValueKind.Hash or ValueKind.SortedSet => 2, _ => 1 };
    }
}
