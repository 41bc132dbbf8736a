namespace ActorKv.Crash.Tests.Harness;

/// <summary>
/// How many steps of the history each way of starting must find. Null where a file may be left from another history,
/// such as a dump that is ahead of what the AOF recovered.
/// </summary>
internal sealed record Floors(int? Aof, int? AofAfterKill, int? Dump)
{
    public Floors AfterPowerCut() => this with { AofAfterKill = Aof };

    public int? ForStart(bool appendOnly) => appendOnly ? AofAfterKill : Dump;

    public Floors Written(int steps) => this with { AofAfterKill = Math.Max(AofAfterKill ?? 0, steps) };

    public Floors Synced(int steps) => Written(steps) with { Aof = Math.Max(Aof ?? 0, steps) };

    public Floors Saved(int steps) => this with { Dump = Math.Max(Dump ?? 0, steps) };
}

/// <summary>
/// An instant at which the node may crash: the disk, the steps sent so far, and what clients have been promised.
/// </summary>
internal sealed record Moment(string Label, SimulatedDisk Disk, DateTimeOffset Time, IReadOnlyList<Unit> History, Floors Floors)
{
    public static Moment Empty()
    {
        var disk = new SimulatedDisk();
        disk.CreateDurableDirectory(SimulatedNode.Directory);
        return new Moment("the start", disk, DateTimeOffset.FromUnixTimeSeconds(1_800_000_000), [], new Floors(0, 0, 0));
    }

    /// <summary>A null outcome is a kill; any other is a power cut's seed.</summary>
    public Moment After(int? outcome) => outcome is { } seed
        ? this with { Label = $"power cut {seed} at {Label}", Disk = Disk.Fork().PowerCut(seed), Floors = Floors.AfterPowerCut() }
        : this with { Label = $"a kill at {Label}", Disk = Disk.Fork() };
}
