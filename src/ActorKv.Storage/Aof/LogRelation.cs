using System.Globalization;

namespace ActorKv.Storage.Aof;

/// <summary>How a snapshot stands to the log in its directory. Snapshots of Redis, and of format version 1, don't say.</summary>
internal abstract record LogRelation
{
    /// <summary>Null for text that this version doesn't know, which then counts as not said.</summary>
    public static LogRelation? Parse(string text) => text.Split(' ') switch
    {
        ["at", var id, var number] when uint.TryParse(id, NumberStyles.AllowHexSpecifier, null, out uint logId)
            && long.TryParse(number, NumberStyles.None, null, out long frame) => new At(new ChainPosition(logId, frame)),
        ["at", var id, var number, var bytes] when Parse($"at {id} {number}") is At at
            && long.TryParse(bytes, NumberStyles.None, null, out long offset) => at with { Offset = offset },
        ["off", var stamp, "changed"] => new Off(stamp, HasChanges: true),
        ["off", var stamp, "unchanged"] => new Off(stamp, HasChanges: false),
        _ => null,
    };

    /// <summary>
    /// Taken while the log was live. It holds exactly the frames up to <paramref name="Position"/>, a flush of that number
    /// excepted, since a flush follows the frame whose number it repeats. The first command after them is a SELECT.
    /// <paramref name="Offset"/> is where they ended in the file. It shows an edit that keeps the numbers, such as a deleted flush.
    /// </summary>
    internal sealed record At(ChainPosition Position, long? Offset = null) : LogRelation
    {
        public override string ToString() => $"at {Position.LogId:x8} {Position.Number} {Offset}".TrimEnd();
    }

    /// <summary>
    /// Taken while no log took writes. <paramref name="LogStamp"/> identifies the log that lay in the directory then, and
    /// <paramref name="HasChanges"/> says whether the snapshot holds writes that never went to that log.
    /// </summary>
    internal sealed record Off(string LogStamp, bool HasChanges) : LogRelation
    {
        public override string ToString() => $"off {LogStamp} {(HasChanges ? "changed" : "unchanged")}";
    }
}
