namespace ActorKv.Cluster.Tests.Faults;

/// <summary>Signals to nodes.</summary>
internal static class ProcessFaults
{
    public static void Kill(Round round) => Kill(round, round.AnyPrimary());

    public static void Kill(Round round, TestNode primary) => round.Replace(primary, primary.Kill);

    public static void KillCoordinator(Round round) => Kill(round, round.Cluster.Promote(round.Cluster.Coordinator));

    public static void Terminate(Round round) => Terminate(round, round.AnyPrimary());

    public static void TerminateCoordinator(Round round) => Terminate(round, round.Cluster.Promote(round.Cluster.Coordinator));

    public static void Pause(Round round)
    {
        TestNode primary = round.AnyPrimary();
        round.Replace(primary, primary.Pause);
        primary.Resume();
    }

    public static void PauseUnderReads(Round round) => PauseUnderReads(round, round.AnyPrimary());

    /// <summary>The primary wakes to reads that were sent after its successor's first writes, before it hears any news.</summary>
    public static void PauseUnderReads(Round round, TestNode primary)
    {
        PacedClient reader = round.Readers.At(primary);
        reader.Hold();
        round.ReplaceUnderReads(primary, primary.Pause);
        int sent = reader.Sent;
        reader.Release();
        round.Cluster.Until(() => reader.Sent > sent || !reader.IsConnected);
        primary.Resume();
    }

    public static void KillReplica(Round round)
    {
        TestNode primary = round.AnyPrimary();
        TestNode replica = round.AnyOf(round.Cluster.ReplicasOf(primary));
        long Syncs(string kind) => long.Parse(primary.Info("stats")[$"sync_{kind}"]);
        (long full, long partial) = (Syncs("full"), Syncs("partial_ok"));
        replica.Kill();
        round.Cluster.Start();
        round.Expect(
            Syncs("full") == full && Syncs("partial_ok") > partial,
            $"{replica} came back with {Syncs("full") - full} full and {Syncs("partial_ok") - partial} partial syncs.");
    }

    /// <summary>The other node is paused until it is missed, and then runs until just after it is seen again.</summary>
    public static void KillBesideFlappingNode(Round round)
    {
        TestCluster cluster = round.Cluster;
        TestNode primary = round.AnyPrimary();

        // A group waits for a replica that may have its last writes, so the flapping node is of another group if there is one.
        TestNode flapping =
            round.AnyOf(cluster.Nodes.Except([primary, .. cluster.IsSharded ? cluster.ReplicasOf(primary) : []]));
        TestNode witness = round.AnyOf(cluster.Nodes.Except([primary, flapping]));
        void Flap(Func<bool> isOver)
        {
            flapping.Pause();
            cluster.Until(() => isOver() || witness.Misses(flapping));
            flapping.Resume();
            cluster.Until(() => isOver() || !witness.Misses(flapping));
        }

        Flap(() => false);
        int flaps = 0;
        round.Replace(primary, primary.Kill, meanwhile: isReplaced =>
        {
            flaps++;
            Flap(isReplaced);
            int goal = round.Writers.At(witness).Sent + PacedClient.ExchangesPerSecond;
            cluster.Until(() => isReplaced() || round.Writers.At(witness).Sent > goal);
        });

        // Of three nodes, the flapping one is needed for a majority, and it counts only the silence that it was awake to hear.
        round.Expect(flaps <= (cluster.IsSharded ? 1 : 3), $"The failover took {flaps} flaps of {flapping}.");
    }

    private static void Terminate(Round round, TestNode primary)
    {
        // A synchronous primary that is left without a replica must refuse writes.
        bool keepsReplica = round.Cluster.ReplicasOf(primary).Count > 1;
        round.Replace(primary, () => primary.Process.Signal("TERM"), isPlanned: true);
        Assert.Equal(0, primary.Process.WaitForExit());
        if (keepsReplica)
            round.Writers.AwaitWrites();
        List<string> errors =
            [.. round.Writers.Errors.Concat(round.Readers.Errors).Where(error => keepsReplica || !error.Contains("NOREPLICAS"))];
        round.Expect(errors is [], $"{primary} stopped with {errors.Count} errors: {string.Join("; ", errors.Distinct())}");
    }
}
