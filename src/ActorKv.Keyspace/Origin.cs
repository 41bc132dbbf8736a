namespace ActorKv.Keyspace;

/// <summary>Where some work comes from.</summary>
internal enum Origin : byte
{
    Client,

    /// <summary>The node's own work, such as expiry, eviction or a change of role.</summary>
    Node,

    /// <summary>A replay of a file that is loading. It is not written to the AOF, and no client hears of it.</summary>
    File,

    /// <summary>A replay of the primary's stream. It is written to the AOF, serves blocked clients and notifies subscribers.</summary>
    Primary,
}

internal static class Origins
{
    /// <summary>The work has run once already, and must now do exactly what it did then.</summary>
    public static bool IsReplay(this Origin origin) => origin is Origin.File or Origin.Primary;
}
