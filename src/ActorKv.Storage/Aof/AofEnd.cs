using ActorKv.Storage.Files;

namespace ActorKv.Storage.Aof;

/// <summary>
/// Tells a torn end from damage. A crash loses only what was not synced, and loses it by the sector: from a sector's
/// start, or from where a write began, to a sector's end. Bad bytes that don't fit that are damage.
/// </summary>
internal static class AofEnd
{
    /// <summary>The first case that holds gives the reason. If none does, the end is torn.</summary>
    private static readonly (Func<Evidence, bool> Holds, string Reason)[] Damage =
    [
        (bad => bad.WasSynced,
            "a later frame shows that this part had been synced"),
        (bad => bad.NextFrame / SectorLoss.Sector == bad.Start / SectorLoss.Sector,
            "good frames follow in the same disk sector"),
        (bad => !bad.FollowsFrame && AofSearch.FindLaterCommand(bad.Input, bad.Start) is not null,
            "whole commands follow"),
        (bad => !SectorLoss.IsPossible(bad.Input, bad.Start),
            "none of its disk sectors is missing, so a crash does not explain it"),
        (bad => bad.Start == 0 && !StartsAsAof(bad.Input),
            "the file does not start as an AOF does"),
    ];

    /// <summary>Judges the bad bytes at the window's offset. Null if a crash can explain them.</summary>
    public static string? WhyNotTorn(FileWindow input, ChainPosition? chain, bool lastWasFrame)
    {
        long start = input.Offset;
        (long? nextFrame, bool wasSynced) = FindLaterFrames(input, start, chain);
        var bad = new Evidence(input, start, lastWasFrame, nextFrame, wasSynced);
        return Array.Find(Damage, each => each.Holds(bad)).Reason;
    }

    private static (long? First, bool WasSynced) FindLaterFrames(FileWindow input, long start, ChainPosition? chain)
    {
        long? first = null;
        for (input.Seek(start); AofSearch.SkipTo(input, FrameHeader.Magic); input.Skip(1))
        {
            if (FrameHeader.Parse(input.Peek(FrameHeader.LongestLine), out FrameHeader header, out _) != HeaderStatus.Valid)
                continue;

            // An AOF's start frame, and all before it, is synced before any frame follows.
            if (chain is not { } known)
                return (first, true);
            if (header.AofId != known.AofId || header.Number <= known.Number)
                continue;
            if (header.Synced > known.Number)
                return (first, true);
            if (input.Offset > start)
                first ??= input.Offset;
        }

        return (first, false);
    }

    /// <summary>A file that was empty when the crash came holds the first bytes of a write, or only zeros.</summary>
    private static bool StartsAsAof(FileWindow input)
    {
        input.Seek(0);
        if (input.Peek(1)[0] is (byte)'*' or (byte)'#')
            return true;
        while (input.Peek(1) is { IsEmpty: false } bytes && !bytes.ContainsAnyExcept((byte)0))
            input.Skip(bytes.Length);
        return input.Remaining == 0;
    }

    /// <param name="Start">Where the bad bytes start.</param>
    /// <param name="FollowsFrame">What was last read is a frame, not a plain command.</param>
    /// <param name="NextFrame">Where the next good frame of the same AOF starts.</param>
    /// <param name="WasSynced">A later frame says that the bad bytes had been synced.</param>
    private sealed record Evidence(FileWindow Input, long Start, bool FollowsFrame, long? NextFrame, bool WasSynced);
}
