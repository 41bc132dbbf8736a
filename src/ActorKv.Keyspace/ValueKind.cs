namespace ActorKv.Keyspace;

internal enum ValueKind : byte
{
    None,
    String,
    List,
    Set,
    Hash,
    SortedSet,
    Stream,

    /// <summary>A hash in which at least one field has a time. Clients see it as a hash.</summary>
    ExpiringHash,
}

internal static class ValueKinds
{
    /// <summary>The name that TYPE gives.</summary>
    public static string Name(this ValueKind kind) => kind switch
    {
        ValueKind.String => "string",
        ValueKind.List => "list",
        ValueKind.Set => "set",
        ValueKind.Hash or ValueKind.ExpiringHash => "hash",
        ValueKind.SortedSet => "zset",
        ValueKind.Stream => "stream",
        _ => "none",
    };
}
