using ActorKv.Cluster.Map;
using ActorKv.Cluster.Placement;
using ActorKv.Commands.Routing;
using Stage = ActorKv.Cluster.Map.Progress.Types.Stage;

namespace ActorKv.Cluster.Tests.Kit;

/// <summary>
/// The coordinator's real decisions over model nodes, which track which slots' data they hold and take each map at their own
/// pace.
/// </summary>
internal sealed class SimulatedCluster(int seed, int syncReplicas = 0)
{
    private readonly Random _random = new(seed);
    private readonly Dictionary<string, ModelNode> _nodes = [];

    public ClusterMap Map { get; private set; }

    public int SlotsMoved { get; private set; }

    public IEnumerable<ModelNode> Up => _nodes.Values.Where(node => node.IsUp);

    private Observation Seen => new(
        Up.Select(node => node.Id).ToHashSet(), Up.ToDictionary(node => node.Id, node => node.Report), IsStable: true)
    {
        LongGone = [.. _nodes.Values.Except(Up).Select(node => node.Id)],
    };

    public ModelNode this[string id] => _nodes[id];

    public void Add(int count, int hosts)
    {
        for (int index = _nodes.Count, end = index + count; index < end; index++)
        {
            var addresses = new Addresses { BusHost = $"host{index % hosts}", BusPort = index };
            _nodes[$"n{index}"] = new ModelNode
            {
                Report = new Report
                {
                    Id = $"n{index}",
                    Run = "first",
                    Addresses = addresses,
                    SyncReplicas = syncReplicas,
                    HasAof = true,
                },
            };
        }
    }

    public void Form(int primaries)
    {
        Map = Decisions.First(Seen, primaries);
        foreach (Group group in Map.Groups)
            _nodes[group.Primary].Data = [.. group.Slots];
    }

    public string Request(Change change)
    {
        var builder = new MapBuilder(Map, Seen);
        string error = OperatorChanges.Apply(builder, change);
        Map = error is null ? builder.Finish() ?? Map : Map;
        return error;
    }

    public void Settle()
    {
        for (int steps = 0; Step() || !Decisions.IsAtRest(Map, Seen); steps++)
            Assert.True(steps < 5000, $"Seed {seed} never comes to rest: {Map}");
    }

    /// <summary>True if the map has changed.</summary>
    public bool Step()
    {
        foreach (ModelNode node in Up.Where(_ => _random.Next(4) > 0))
            Apply(node);
        if (Decisions.Next(Map, Seen) is not { } next)
            return false;

        SlotsMoved += Map.Move is { } move && next.GroupOf(move.Target)?.SlotCount > Map.GroupOf(move.Target).SlotCount
            ? move.Slots.Count()
            : 0;
        ClusterMap before = Map;
        Map = next;
        Assert.Equal(HashSlot.Count, next.Groups.Sum(group => group.SlotCount));
        foreach (Group group in next.Groups.Where(group => !group.IsElecting && !group.Equals(before.GroupOf(group.Id))))
            Assert.True(_nodes[group.Primary].Data.IsSupersetOf(group.Slots),
                $"Seed {seed}: {group.Primary} serves slots whose data it lacks");
        return true;
    }

    private void Apply(ModelNode node)
    {
        Group group = Map.GroupOfNode(node.Id);
        Report report = node.Report = new Report(node.Report) { Epoch = Map.Epoch, Term = "", Move = null, Handover = null };
        report.CaughtUp.Clear();
        report.Dropped.Clear();
        if (group is not { IsElecting: false })
            return;
        if (group.Primary == node.Id && group.PrimaryRun == report.Run)
            Lead(node, group);
        else if (_nodes[group.Primary] is { IsUp: true } primary && primary.Report.Term == Map.TermOf(group))
            (node.Data, report.Followed) = (primary.Data, primary.Report.Term);
        report.Keys = node.Data.Count;
    }

    /// <summary>Replicas that follow share their primary's set, so they have at once what it has.</summary>
    private void Lead(ModelNode node, Group group)
    {
        (Report report, SlotMove move) = (node.Report, Map.Move?.Involves(group) == true ? Map.Move : null);
        bool isNew = report.Followed != Map.TermOf(group);
        node.Data = isNew ? [.. node.Data] : node.Data;
        if (move is null && node.Data.Count != group.SlotCount)
            node.Data.IntersectWith(group.Slots);

        (report.Term, report.Followed, report.IsClean) = (Map.TermOf(group), Map.TermOf(group), move is null);
        report.CaughtUp.Add(Map.ReplicasOf(group).Select(replica => replica.Id)
            .Where(id => _nodes[id].IsUp && _nodes[id].Report.Followed == report.Term));
        report.TakesWrites = group.InSync.Intersect(report.CaughtUp).Count() >= syncReplicas;
        report.Dropped.Add(report.TakesWrites ? group.InSync.Except(report.CaughtUp) : []);
        report.Handover = report.CaughtUp.Contains(group.Successor)
            ? new Progress { Id = group.HandoverEpoch, Stage = Stage.Ready }
            : null;
        if (move?.Source != group.Id || _nodes[Map.GroupOf(move.Target).Primary] is not { IsUp: true } target
            || target.Report.Epoch < move.Id)
            return;
        bool fails = _random.Next(10) == 0;
        target.Data.UnionWith(move.Slots.Where(slot => node.Data.Contains(slot) && (!fails || slot % 2 == 0)));
        report.Move = new Progress { Id = move.Id, Stage = fails ? Stage.Failed : Stage.Ready };
    }

    internal sealed class ModelNode
    {
        public Report Report { get; set; }

        public string Id => Report.Id;

        public bool IsUp { get; set; } = true;

        public HashSet<int> Data { get; set; } = [];

        public void Kill() => (IsUp, Data) = (false, [.. Data]);

        public void Restart() =>
            (IsUp, Report) = (true, new Report(Report) { Run = $"{Report.Run}+", Followed = "", Term = "", Epoch = 0 });
    }
}
