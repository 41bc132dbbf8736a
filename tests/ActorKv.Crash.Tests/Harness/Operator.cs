namespace ActorKv.Crash.Tests.Harness;

/// <summary>What an operator does to a running node, and what each success promises.</summary>
internal static class Operator
{
    public static bool IsOnSnapshot(this DiskOperation operation, DiskOperationKind kind) => operation.Kind == kind
        && (operation.Path.Contains("rewriteaof-bg", StringComparison.Ordinal) || Path.GetExtension(operation.Path) == ".rdb");

    public static void Save(this Life life)
    {
        if (life.Call("SAVE").IsError)
            return;
        life.PromiseSaved(life.Steps);
        if (life.IsLogging && !life.MayFail)
            life.Promise("the reply to SAVE", floors => floors.Synced(life.Steps));
    }

    public static void BackgroundSave(this Life life)
    {
        (int steps, long before) = (life.Steps, life.Node.Status.Saves.Started);
        life.WriteDuring(() => life.Call("BGSAVE"));

        // With save rules, FLUSHALL cancels the job.
        if (life.Node.Status.Saves is { LastError: null } saves && saves.Started > before && life.Settings.SaveRules.Count == 0)
            life.PromiseSaved(steps);
    }

    public static void Rewrite(this Life life)
    {
        life.Node.AwaitJobs();
        (int steps, bool started) = (life.Steps, false);
        life.WriteDuring(() => started = life.Call("BGREWRITEAOF").Text!.EndsWith("started", StringComparison.Ordinal));
        if (started && life.Node.Status is { Rewrites.LastError: null, Aof.Error: null })
            life.Promise("the end of a rewrite", floors => floors.Synced(steps));
    }

    public static void WaitForAof(this Life life)
    {
        if (life.Call("WAITAOF", 0, 0, 0).Items![0].Integer == 1)
            life.Promise("the reply to WAITAOF", floors => floors.Synced(life.Steps));
    }

    public static void SwitchAofOn(this Life life)
    {
        int steps = life.Steps;
        life.WriteDuring(() => life.Node.Apply(life.Settings with { AppendOnly = true }));
        if (life.IsLogging)
            life.Promise("the AOF going live", floors => floors.Synced(steps));
    }

    public static void SwitchAofOff(this Life life)
    {
        bool isSealed = life.IsLogging && !life.MayFail;
        life.Node.Apply(life.Settings with { AppendOnly = false });
        life.Node.Node.Persistence.SyncAof().Wait();
        if (isSealed)
            life.Promise("the AOF closing", floors => floors.Synced(life.Steps));
    }

    /// <summary>False if the node refuses to stop, and carries on.</summary>
    public static bool Shutdown(this Life life, bool save)
    {
        if (life.Node.Node.Shutdown.Prepare(new(save)).Result is not null)
            return false;
        if (life.Settings.AppendOnly)
        {
            int steps = life.Recorder.Now.Floors.AofAfterKill ?? 0;
            life.Promise("the exit", floors => floors.Synced(steps));
        }

        if (save)
            life.PromiseSaved(life.Steps);
        return true;
    }

    /// <summary>Ends all faults. The node must then take writes again with no help.</summary>
    public static void Heal(this Life life)
    {
        life.Disk.Capacity = long.MaxValue;
        life.Recorder.FailIn(0);
        life.TickUntil(
            () => life.IsLogging == life.Settings.AppendOnly && life.Node.Node.Writes.Refusal is null,
            "writes to be accepted");
        Assert.Equal("OK", life.Send(Unit.Of("SET", "healed", life.Steps)).Reply!.Text);
    }

    public static void TickUntil(this Life life, Func<bool> condition, string what) => life.Node.Await(
        () =>
        {
            life.Ticks(1);
            life.Node.AwaitJobs();
            return condition();
        },
        what);

    public static Reply Call(this Life life, params object[] args) => new Client(life.Node).Call(args);

    private static void PromiseSaved(this Life life, int steps)
    {
        // A start with appendonly yes loads the dump if there is no AOF.
        bool servesAsAof = !life.Disk.FileExists(SimulatedNode.AofPath);
        life.Promise("the end of a save", floors => (servesAsAof ? floors.Synced(steps) : floors).Saved(steps));
    }

    /// <summary>Clients write while the job stands at its first write, and again as it races to its end.</summary>
    private static void WriteDuring(this Life life, Action startJob)
    {
        // With save rules, FLUSHALL would wait for the stalled job.
        bool stalls = life.Settings.SaveRules.Count == 0;
        life.Node.AwaitJobs();
        using (Stall stall = life.Recorder.StallAt(next => stalls && next.IsOnSnapshot(DiskOperationKind.Write)))
        {
            startJob();
            life.Node.Await(() => stall.IsMet || life.Node.Status is { Saves.StartedAt: null, Rewrites.StartedAt: null }, "the job");
            life.Traffic();
        }

        life.Traffic();
        life.Node.AwaitJobs();
    }
}
