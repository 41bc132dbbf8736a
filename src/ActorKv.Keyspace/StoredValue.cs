namespace ActorKv.Keyspace;

/// <summary>A key with its value, or one piece of its value, on the way to or from a file. It borrows its bytes.</summary>
internal readonly ref struct StoredValue
{
    public required int Database { get; init; }

    public required ReadOnlySpan<byte> Key { get; init; }

    public required ValueKind Kind { get; init; }

    /// <summary>Unix milliseconds, or <see cref="Expiry.Never"/>.</summary>
    public required long ExpiresAt { get; init; }

    /// <summary>A string's bytes, or a packed run (see <see cref="Pack"/>).</summary>
    public required ReadOnlySpan<byte> Bytes { get; init; }

    /// <summary>The items in the run; 0 for a string.</summary>
    public int Count { get; init; }

    /// <summary>The run follows an earlier one of the same key.</summary>
    public bool Continues { get; init; }
}

/// <summary>A large collection as it was at one instant. Any one thread may read its runs, once.</summary>
internal sealed record FrozenValue(
    int Database, byte[] Key, ValueKind Kind, long ExpiresAt, long Count, IEnumerable<ReadOnlyMemory<byte>> Runs);

internal static class Expiry
{
    /// <summary>Redis's own mark for a key that does not expire. Every stored time is zero or later.</summary>
    public const long Never = -1;
}
