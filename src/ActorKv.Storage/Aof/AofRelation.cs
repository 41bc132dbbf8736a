using System.Globalization;

namespace ActorKv.Storage.Aof;

/// <summary>How a snapshot stands to the AOF in its directory. Snapshots of Redis, and of format version 1, don't say.</summary>
internal abstract record AofRelation
{
    /// <summary>Null for text that this version doesn't know, which then counts as not said.</summary>
    public static AofRelation? Parse(string text) => text.Split(' ') switch
    {
        ["at", var id, var number] when uint.TryParse(id, NumberStyles.AllowHexSpecifier, null, out uint aofId)
            && long.TryParse(number, NumberStyles.None, null, out long frame) => new At(new ChainPosition(aofId, frame)),
        ["at", var id, var number, var bytes] when Parse($"at {id} {number}") is At at
            && long.TryParse(bytes, NumberStyles.None, null, out long offset) => at with { Offset = offset },
        ["off", var stamp, "changed"] => new Off(stamp, HasChanges: true),
        ["off", var stamp, "unchanged"] => new Off(stamp, HasChanges: false),
        _ => null,
    };

    /// <summary>
    /// Taken while the AOF was live. It holds exactly the frames up to <paramref name="Position"/>, a flush of that number
    /// excepted, since a flush follows the frame whose number it repeats. The first command after them is a SELECT.
    /// <paramref name="Offset"/> is where they ended in the file. It shows an edit that keeps the numbers, such as a deleted
    /// flush.
    /// </summary>
    internal sealed record At(ChainPosition Position, long? Offset = null) : AofRelation
    {
        public override string ToString() => $"at {Position.AofId:x8} {Position.Number} {Offset}".TrimEnd();
    }

    /// <summary>
    /// Taken while no AOF took writes. <paramref name="AofStamp"/> identifies the AOF that lay in the directory then, and
    /// <paramref name="HasChanges"/> says whether the snapshot holds writes that never went to that AOF.
    /// </summary>
    internal sealed record Off(string AofStamp, bool HasChanges) : AofRelation
    {
        public override string ToString() => $"off {AofStamp} {(HasChanges ? "changed" : "unchanged")}";
    }
}
