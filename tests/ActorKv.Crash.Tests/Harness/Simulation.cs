using System.IO.Hashing;
using System.Text;
using ActorKv.Node.Recovery;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;
using ActorKv.Testing.Comparison;

namespace ActorKv.Crash.Tests.Harness;

/// <summary>
/// Starts nodes, and judges the moments that they leave: after each crash, a node must start and keep its promises.
/// </summary>
internal sealed class Simulation(int seed)
{
    private readonly Dictionary<UInt128, (List<string> Data, bool KeptDump)> _recovered = [];
    private readonly Random _sampling = new(seed);
    private bool _isFollowingUp;

    public static NodeSettings Defaults { get; } =
        new() { Directory = SimulatedNode.Directory, Shards = 3, SaveRules = [], AppendOnly = true };

    public Dice Dice { get; } = new(seed);

    /// <summary>Power cuts tried at each moment, besides the one that loses all that is unsynced, and a kill.</summary>
    public int Outcomes { get; init; } = 2;

    /// <summary>One moment in this many is judged.</summary>
    public int Sampling { get; init; } = 1;

    /// <summary>After one crash in this many, the next node's recovery and first writes are crashed in turn.</summary>
    public int FollowUps { get; init; } = 16;

    /// <summary>Syncs that succeed and do nothing.</summary>
    public Predicate<DiskOperation>? IgnoredSyncs { get; init; }

    public Life Start(NodeSettings settings, Moment? from = null)
    {
        Moment start = from ?? Moment.Empty();
        return new Life(this, ChooseAofIfAsked(start with { Disk = start.Disk.Fork() }, settings), settings);
    }

    /// <summary>A promise about files. It needs no node, so many more outcomes are tried.</summary>
    public static void Require(IEnumerable<Moment> moments, string promise, Predicate<SimulatedDisk> holds)
    {
        foreach (Moment crash in moments.SelectMany(moment => Enumerable.Range(0, 48).Select(outcome => moment.After(outcome))))
        {
            if (!holds(crash.Disk))
                throw new BrokenPromise($"After {crash.Label}, it is not true that {promise}.");
        }
    }

    public void Judge(List<Moment> moments, NodeSettings settings)
    {
        if (moments.Count > 0)
            Model.Run(moments[^1].History);
        foreach (Moment moment in moments.Where(moment => moment == moments[^1] || _sampling.Next(Sampling) == 0))
        {
            int?[] outcomes =
                [null, 0, .. Enumerable.Range(0, Outcomes).Select(_ => (8 * _sampling.Next(100_000)) + _sampling.Next(2, 8))];
            foreach (int? outcome in outcomes)
            {
                Moment crash = moment.After(outcome);
                Judge(crash, settings with { AppendOnly = true });
                Judge(crash, settings with { AppendOnly = false });
            }
        }
    }

    /// <summary>
    /// A node may refuse an AOF only for a dump that was saved with the AOF off. The operator then sets the dump aside.
    /// </summary>
    private static Moment ChooseAofIfAsked(Moment crash, NodeSettings settings)
    {
        if (!settings.AppendOnly || !crash.Disk.FileExists(SimulatedNode.DumpPath))
            return crash;
        using (IFile dump = crash.Disk.OpenRead(SimulatedNode.DumpPath))
        {
            if (SnapshotHead.Of(dump).Relation is not AofRelation.Off { HasChanges: true })
                return crash;
        }

        try
        {
            new SimulatedNode(crash.Disk.Fork(), settings, crash.Time).Dispose();
            return crash;
        }
        catch (StartUpException error) when (error.Message.Contains("is newer than", StringComparison.Ordinal))
        {
            SimulatedDisk disk = crash.Disk.Fork();
            disk.Delete(SimulatedNode.DumpPath);
            disk.SyncDirectory(SimulatedNode.Directory);
            return crash with { Disk = disk, Floors = crash.Floors with { Dump = null } };
        }
    }

    private static (List<string> Data, bool KeptDump) Recover(Moment crash, NodeSettings settings)
    {
        Moment chosen = ChooseAofIfAsked(crash, settings);
        SimulatedDisk disk = chosen.Disk.Fork();
        using var node = new SimulatedNode(disk, settings, crash.Time);
        bool isAside = disk.List(SimulatedNode.Directory).Any(name => name.Contains("passed-over", StringComparison.Ordinal));
        return (node.Data(), chosen != crash || isAside);
    }

    private static UInt128 Fingerprint(Moment crash, bool appendOnly)
    {
        var hash = new XxHash128(crash.Time.Ticks + (appendOnly ? 1 : 0));
        foreach (string name in crash.Disk.List(SimulatedNode.Directory))
        {
            string path = Path.Combine(SimulatedNode.Directory, name);
            hash.Append(Encoding.UTF8.GetBytes(name));
            if (path == SimulatedNode.DumpPath || (appendOnly && path == SimulatedNode.AofPath))
                hash.Append(crash.Disk.ReadAllBytes(path));
        }

        return hash.GetCurrentHashAsUInt128();
    }

    private void Judge(Moment crash, NodeSettings settings)
    {
        bool hasFiles = settings.AppendOnly || crash.Disk.FileExists(SimulatedNode.DumpPath);
        if (crash.Floors.ForStart(settings.AppendOnly) is not { } floor || (floor == 0 && !hasFiles))
            return;

        try
        {
            UInt128 fingerprint = Fingerprint(crash, settings.AppendOnly);
            if (!_recovered.TryGetValue(fingerprint, out var found))
            {
                _recovered[fingerprint] = found = Recover(crash, settings with { Shards = _sampling.Next(1, 4) });
                if (!_isFollowingUp && FollowUps > 0 && _sampling.Next(FollowUps) == 0)
                    FollowUp(crash, settings);
            }

            // The next save overwrites a dump that the node has passed over in silence.
            Model.FindPrefix(
                crash.History, found.KeptDump ? floor : Math.Max(floor, crash.Floors.Dump ?? 0), found.Data, crash.Time);
        }
        catch (Exception error) when (error is BrokenPromise or StartUpException)
        {
            throw new BrokenPromise($"After {crash.Label} (appendonly {settings.AppendOnly}): {error.Message}", error);
        }
    }

    private void FollowUp(Moment crash, NodeSettings settings)
    {
        _isFollowingUp = true;
        using Life life = Start(settings, crash);
        life.Send(Unit.Of("SET", "recovered", new string('r', 700)));
        if (settings.AppendOnly)
            life.WaitForAof();
        else
            life.Save();
        life.End();
        _isFollowingUp = false;
    }
}
