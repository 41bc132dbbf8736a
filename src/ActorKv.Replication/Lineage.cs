using System.Security.Cryptography;

namespace ActorKv.Replication;

/// <summary>
/// Which history the data belongs to. Two nodes with the same id and offset hold the same data. Up to
/// <paramref name="SharedUpTo"/>, this history is also the one that <paramref name="FormerId"/> names.
/// </summary>
internal sealed record Lineage(string Id, string? FormerId = null, long SharedUpTo = 0)
{
    public const int IdLength = 40;

    public static string NewId() => RandomNumberGenerator.GetHexString(IdLength, lowercase: true);

    public static bool IsId(string text) => text.Length == IdLength && text.All(char.IsAsciiHexDigit);

    /// <summary>From the fields of <c>INFO replication</c>, whose offset counts from 1.</summary>
    public static Lineage? FromInfo(IReadOnlyDictionary<string, string> fields) =>
        fields.TryGetValue("master_replid", out string? id) && fields.TryGetValue("master_replid2", out string? formerId)
        && long.TryParse(fields.GetValueOrDefault("second_repl_offset"), out long firstOwn)
            ? firstOwn > 0 ? new Lineage(id, formerId, firstOwn - 1) : new Lineage(id)
            : null;

    public Lineage Branch(string id, long offset) => new(id, Id, offset);

    public bool Includes(string id, long offset) => id == Id || (id == FormerId && offset <= SharedUpTo);
}
