namespace ActorKv.Storage;

/// <summary>
/// Bytes of a file that a copy leaves out: a module type's record, or a command. A command's <paramref name="Key"/> is its first
/// argument. A module's own record has none.
/// </summary>
internal sealed record Omission(long Offset, long Length, bool IsCommand, string Name, int Database, byte[]? Key);

/// <summary>What a copy of one file leaves out, in file order.</summary>
internal sealed class Omissions
{
    public List<Omission> Items { get; } = [];

    /// <summary>Where the checksum of the file's snapshot lies, if it has one.</summary>
    public long? ChecksumAt { get; set; }
}
