namespace ActorKv.Testing.Disk;

/// <summary>Cuts the power at every file operation of a procedure, and shows which of its syncs a promise depends on.</summary>
/// <param name="Prepare">Gives the same disk each time.</param>
/// <param name="Holds">Judges what a reboot finds. The flag says that the procedure had returned.</param>
internal sealed record SyncProof(Func<SimulatedDisk> Prepare, Action<SimulatedDisk> Run, Func<SimulatedDisk, bool, bool> Holds)
{
    private const int Outcomes = 48;

    /// <summary>The first power cut that breaks the promise; null if none does.</summary>
    public string? FindBreach() => FindBreach(ignoredSync: 0, []);

    /// <summary>Each sync in order, with whether the promise breaks when that sync alone does nothing.</summary>
    public List<(DiskOperation Sync, bool IsNeeded)> Syncs()
    {
        List<DiskOperation> operations = [];
        FindBreach(ignoredSync: 0, operations);
        return
        [
            .. from operation in operations
               where operation.Kind is DiskOperationKind.Sync or DiskOperationKind.SyncDirectory
               select (operation, FindBreach(operation.Number, []) is not null),
        ];
    }

    private string? FindBreach(long ignoredSync, List<DiskOperation> operations)
    {
        SimulatedDisk disk = Prepare();
        List<(SimulatedDisk Disk, string When, bool IsDone)> moments = [];
        disk.IgnoreSync(sync => sync.Number == ignoredSync);
        disk.Before = operation =>
        {
            lock (moments)
            {
                operations.Add(operation);
                moments.Add((disk.Fork(), $"before {operation}", false));
            }
        };
        Run(disk);
        disk.Before = null;
        moments.Add((disk, "at the end", true));
        return (
            from moment in moments
            from seed in Enumerable.Range(0, Outcomes)
            where !Holds(moment.Disk.Fork().PowerCut(seed), moment.IsDone)
            select $"A power cut with seed {seed}, {moment.When}, breaks the promise.").FirstOrDefault();
    }
}
