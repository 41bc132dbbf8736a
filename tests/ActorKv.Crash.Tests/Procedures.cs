using ActorKv.Storage;
using ActorKv.Storage.Files;
using static ActorKv.Crash.Tests.Harness.SimulatedNode;

namespace ActorKv.Crash.Tests;

/// <summary>
/// Everything that the node does to its files. Each procedure is crashed at every file operation and every reply.
/// </summary>
internal static class Procedures
{
    private const string RedisDirectory = "/data/appendonlydir";

    private static readonly NodeSettings Always = Simulation.Defaults with { AppendFsync = SyncPolicy.Always };
    private static readonly NodeSettings Never = Simulation.Defaults with { AppendFsync = SyncPolicy.No };
    private static readonly NodeSettings Off = Always with { AppendOnly = false };

    public static Dictionary<string, Action<Simulation>> All { get; } = new()
    {
        ["always"] = Run(Always, life => life.Traffic(3)),
        ["everysec"] = Run(Simulation.Defaults with { AofTimestampEnabled = true }, WriteOverTime),
        ["no"] = Run(Never, life => life.WaitForAof()),
        ["save"] = Run(Off, life => life.Save(), life => life.Save()),
        ["bgsave"] = Run(Always, life => life.BackgroundSave()),
        ["rewrite"] = Run(Always, life => life.Rewrite()),
        ["rewrite as commands"] = Run(Never with { AofUseRdbPreamble = false }, life => life.Rewrite()),
        ["rewrite with the AOF off"] = Run(Off, life => life.Rewrite()),
        ["rewrite with a long tail"] = Run(Never, RewriteWithLongTail),
        ["switch on and off"] = Run(Off, life => life.SwitchAofOn(), life => life.SwitchAofOff(), life => life.SwitchAofOn()),
        ["flushall"] = Run(Always with { SaveRules = [new(900, 1)] }, life => life.Save(), FlushAll),
        ["shutdown"] = Shutdown,
        ["log from a dump"] = simulation => Continue(simulation, Always, Saved(simulation)),
        ["import"] = Import,
        ["log without frames"] = AofWithoutFrames,
        ["history"] = KeepHistory,
        ["retry of a partial write"] = RetryPartialWrite,
        ["torn end"] = TornEnd,
        ["kill, restart, cut"] = KillThenCut,
        ["save beside the AOF"] = Run(Never, life => life.Save()),
        ["save with the AOF switched off"] = Run(Never, life => life.SwitchAofOff(), life => life.Save()),
        ["dump ahead of a shortened AOF"] = DumpAheadOfShortenedAof,
        ["copy in place of a link"] = CopyForLink,
        ["kill after a failed sync"] = KillAfterFailedSync,
        ["clients during a long load"] = LongLoad,
        ["position of a dump"] = PositionOfDump,
        ["position after a clean restart"] = PositionAfterCleanRestart,
    };

    private static Action<Simulation> Run(NodeSettings settings, params Action<Life>[] steps) => simulation =>
    {
        using Life life = Filled(simulation, settings);
        foreach (Action<Life> step in steps)
        {
            step(life);
            life.Traffic();
        }

        life.End();
    };

    private static void PositionOfDump(Simulation simulation)
    {
        using var life = new ReplicatedLife(simulation, Off);
        life.GetReplica();
        life.Write();
        new Client(life.Node).Must("SAVE");
        life.HasDurablePosition();
        life.End();
    }

    /// <summary>If the shutdown's position file came back, it would say that someone has changed the AOF.</summary>
    private static void PositionAfterCleanRestart(Simulation simulation)
    {
        using var first = new ReplicatedLife(simulation, Always);
        first.GetReplica();
        Assert.Null(first.Node.Node.Shutdown.Prepare(new(Save: false, Now: true)).Result);
        using var second = new ReplicatedLife(simulation, Always, first);
        second.KeepsPosition(() => second.Write());
        second.End();
    }

    /// <summary>
    /// The disk fills inside a frame's first sector, past its header, and the retry goes on into the next sector.
    /// </summary>
    private static void RetryPartialWrite(Simulation simulation)
    {
        using Life life = simulation.Start(Never);
        life.MayFail = true;
        life.Disk.Capacity = life.Disk.UsedBytes + 200;
        life.Send(Unit.Of("SET", "long", new string('a', 600)));
        life.Heal();
        for (int moments = 0; moments < 4; moments++)
            life.Send(Unit.Of("SET", "more", moments));
        life.End();
    }

    private static Life Filled(Simulation simulation, NodeSettings settings)
    {
        Life life = simulation.Start(settings);
        life.Send(Unit.Of("RPUSH", "large", Enumerable.Range(0, 300).Select(item => $"item{item}")));
        life.Traffic();
        return life;
    }

    private static (List<Moment> Recovery, List<Moment> Later) Continue(Simulation simulation, NodeSettings settings, Moment from)
    {
        using Life life = simulation.Start(settings, from);
        life.Send(Unit.Of("SET", "later", new string('l', 1500)));
        life.WaitForAof();
        return (life.Recovery, life.End());
    }

    private static Moment Saved(Simulation simulation)
    {
        using Life life = Filled(simulation, Off);
        life.Save();
        return life.End()[^1].After(0);
    }

    private static void WriteOverTime(Life life)
    {
        for (int round = 0; round < 3; round++)
        {
            life.Ticks(round == 2 ? 11 : 3);
            life.Traffic();
        }
    }

    private static void RewriteWithLongTail(Life life)
    {
        using (Stall stall = life.Recorder.StallAt(next => next.IsOnSnapshot(DiskOperationKind.Sync)))
        {
            life.Call("BGREWRITEAOF");
            life.Node.Await(() => stall.IsMet, "the snapshot");
            life.Send(new Unit(["SET", "huge", new string('h', 300_000)], ["SETRANGE", "long", "0", "tail"], ["DEL", "huge"]));
        }

        life.Node.AwaitJobs();
    }

    private static void FlushAll(Life life)
    {
        life.Send(new Unit(["SET", "before", "1"], ["FLUSHDB"], ["SET", "after", "1"]));
        life.Send(Unit.Of("FLUSHALL"));
        life.Promise("the reply to FLUSHALL", floors => floors.Saved(life.Steps));
    }

    private static void Shutdown(Simulation simulation)
    {
        using Life life = Filled(simulation, Never);
        Assert.True(life.Shutdown(save: true));
        byte[] aof = life.Disk.ReadAllBytes(AofPath);
        Simulation.Require(
            life.End().TakeLast(1), "the AOF is marked as synced to its end",
            disk => disk.ReadAllBytes(AofPath).SequenceEqual(aof));
    }

    /// <summary>A dump as a base, and the plain commands that Redis would have logged after it.</summary>
    private static (Moment Start, byte[] Base, byte[] Commands) RedisFiles(Simulation simulation)
    {
        Moment saved = Saved(simulation);
        Unit[] units = [Unit.Of("SET", "imported", "1"), new(["RPUSH", "queue", "a"], ["INCR", "imported"])];
        Array.ForEach(units, unit => unit.Time = saved.Time);
        int steps = saved.History.Count + units.Length;
        Moment start = Moment.Empty() with { History = [.. saved.History, .. units], Floors = new Floors(steps, steps, null) };
        return (start, saved.Disk.ReadAllBytes(DumpPath), RespServerExtensions.Encode(units.SelectMany(unit => unit.Requests)));
    }

    private static void Import(Simulation simulation)
    {
        (Moment start, byte[] snapshot, byte[] commands) = RedisFiles(simulation);
        start.Disk.WriteAllBytes($"{RedisDirectory}/appendonly.aof.1.base.rdb", snapshot);
        start.Disk.WriteAllBytes($"{RedisDirectory}/appendonly.aof.1.incr.aof", commands);
        start.Disk.WriteAllBytes(
            $"{RedisDirectory}/appendonly.aof.manifest",
            [.. "file appendonly.aof.1.base.rdb seq 1 type b\nfile appendonly.aof.1.incr.aof seq 1 type i\n"u8]);

        (List<Moment> recovery, List<Moment> later) = Continue(simulation, Always, start);
        foreach (Moment moment in recovery.TakeLast(4))
            later.AddRange(Continue(simulation, Always, moment.After(null)).Later);
        Simulation.Require(later, "Redis's directory is out of the way", disk => !disk.DirectoryExists(RedisDirectory));
    }

    private static void AofWithoutFrames(Simulation simulation)
    {
        (Moment start, byte[] snapshot, byte[] commands) = RedisFiles(simulation);
        start.Disk.WriteAllBytes(AofPath, [.. snapshot, .. commands]);
        Continue(simulation, Never, start);
    }

    private static void KeepHistory(Simulation simulation)
    {
        static IEnumerable<byte[]> Kept(SimulatedDisk disk) => disk.DirectoryExists("/data/history")
            ? disk.List("/data/history").Select(name => disk.ReadAllBytes($"/data/history/{name}"))
            : [];

        using Life life = Filled(simulation, Never with { HistoryRetention = TimeSpan.FromSeconds(1) });
        life.WaitForAof();
        (byte[] synced, int first) = (life.Disk.ReadAllBytes(AofPath), life.Recorder.Record("the rewrite"));
        life.Rewrite();
        life.Node.Await(() => life.Disk.OpenFiles == 1, "the old AOF to be closed");
        (byte[] whole, int last) = (Kept(life.Disk).Single(), life.Recorder.Record("the old AOF closing"));

        life.Save();
        life.Save();
        life.TickUntil(() => life.Disk.List("/data/history").Count == 0, "the history to be pruned");
        List<Moment> moments = life.End();
        Simulation.Require(moments[first..last], "the old AOF is kept", disk =>
            Kept(disk).Append(disk.ReadAllBytes(AofPath)).Any(file => file.AsSpan().StartsWith(synced)));
        Simulation.Require([moments[last]], "the old AOF is kept whole",
            disk => Kept(disk).Any(file => file.SequenceEqual(whole)));
    }

    private static void TornEnd(Simulation simulation)
    {
        using Life life = Filled(simulation, Always);
        Moment torn = life.End()[^1].After(0);
        (byte[] good, byte[] end) = (torn.Disk.ReadAllBytes(AofPath), [.. "#AKV1 W torn"u8, .. new byte[2000]]);
        torn.Disk.WriteAllBytes(AofPath, [.. good, .. end]);

        (List<Moment> recovery, List<Moment> later) = Continue(simulation, Always, torn);
        Simulation.Require([.. recovery, .. later], "the torn end is in some file", disk =>
            disk.List("/data").Any(name => disk.ReadAllBytes($"/data/{name}").AsSpan().EndsWith(end)));

        // A repair by hand has no start-up after it to sync the file.
        if (simulation.IgnoredSyncs is { } ignored)
            torn.Disk.IgnoreSync(ignored);
        using (IFile aof = torn.Disk.OpenWrite(AofPath))
            new DataDirectory(torn.Disk, "/data", TimeProvider.System).MoveEndAside(aof, AofPath, good.Length, "torn");
        Simulation.Require([torn], "the AOF is cut", disk => disk.ReadAllBytes(AofPath).Length == good.Length);
    }

    private static void DumpAheadOfShortenedAof(Simulation simulation)
    {
        using Life life = Filled(simulation, Always);
        (byte[] shorter, int steps) = (life.Disk.ReadAllBytes(AofPath), life.Steps);
        life.Send(Unit.Of("SET", "only in the dump", 1));
        life.Save();
        Moment end = life.End()[^1].After(0);
        end.Disk.WriteAllBytes(AofPath, shorter);
        byte[] dump = end.Disk.ReadAllBytes(DumpPath);

        using Life next = simulation.Start(Always, end with { Floors = new Floors(steps, steps, null) });
        next.Save();
        Simulation.Require(next.End(), "the dump is in some file", disk =>
            disk.List("/data").Any(name => disk.ReadAllBytes($"/data/{name}").SequenceEqual(dump)));
    }

    private static void CopyForLink(Simulation simulation)
    {
        Moment saved = Saved(simulation);
        byte[] dump = saved.Disk.ReadAllBytes(DumpPath);
        var recorder = new Recorder(saved);
        if (simulation.IgnoredSyncs is { } ignored)
            saved.Disk.IgnoreSync(ignored);

        new LinkCopier(saved.Disk).Copy(DumpPath, "/data/copy");
        recorder.Record("the end");

        Simulation.Require(recorder.TakeMoments(), "the copy is whole or absent", disk =>
            !disk.FileExists("/data/copy") || disk.ReadAllBytes("/data/copy").SequenceEqual(dump));
    }

    /// <summary>The kill comes before the node can leave a note, and the cache still shows the pages that were dropped.</summary>
    private static void KillAfterFailedSync(Simulation simulation)
    {
        using Life life = Filled(simulation, Always);
        life.MayFail = true;
        life.Recorder.FailIn(2);
        life.Send(Unit.Of("SET", "dropped", new string('d', 2000)));
        Moment unnoted = life.End().First(moment => moment.Label.Contains($"Create {MarkerPath}", StringComparison.Ordinal));
        Continue(simulation, Always, unnoted.After(null));
    }

    /// <summary>The value in between is so long that the loader has run the first command before it reads the last.</summary>
    private static void LongLoad(Simulation simulation)
    {
        using Life life = simulation.Start(Always);
        life.Send(Unit.Of("SET", "extended", "1", "PX", 50));
        life.Send(new Unit(["SET", "huge", new string('h', 600_000)], ["DEL", "huge"]));
        life.Send(Unit.Of("EXPIRE", "extended", 86400));
        life.Ticks(1);
        life.End();
    }

    /// <summary>The kills leave the AOF's bytes, and then its name, in the cache only.</summary>
    private static void KillThenCut(Simulation simulation)
    {
        using Life life = Filled(simulation, Never);
        int unsynced = life.Recorder.Record("unsynced writes");
        life.Rewrite();
        List<Moment> moments = life.End();
        Continue(simulation, Always, moments[unsynced].After(null));
        Moment renamed = moments.Last(moment => moment.Label.Contains("SyncDirectory", StringComparison.Ordinal));
        Continue(simulation, Always, renamed.After(null));
    }
}
