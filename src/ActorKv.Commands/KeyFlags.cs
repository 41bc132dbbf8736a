namespace ActorKv.Commands;

/// <summary>
/// What a command does with a key: Redis's key specification flags. Give one of the first four, which COMMAND only shows,
/// and any of the others, by which ACLs judge a request.
/// </summary>
[Flags]
internal enum KeyFlags
{
    /// <summary>Read only.</summary>
    RO = 1 << 0,

    /// <summary>Read and written.</summary>
    RW = 1 << 1,

    /// <summary>Overwritten, whatever it held.</summary>
    OW = 1 << 2,

    /// <summary>Removed.</summary>
    RM = 1 << 3,

    /// <summary>Redis's <c>access</c>: the value reaches the client, or another key. This needs permission to read.</summary>
    Reveals = 1 << 4,

    /// <summary>May replace data. This and the next two need permission to write.</summary>
    Updates = 1 << 5,

    /// <summary>Only adds data.</summary>
    Inserts = 1 << 6,
    Deletes = 1 << 7,
}
