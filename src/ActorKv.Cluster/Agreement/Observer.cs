using ActorKv.Cluster.Map;
using ActorKv.Cluster.Membership;
using ActorKv.Cluster.Placement;
using Akka.Cluster;

namespace ActorKv.Cluster.Agreement;

/// <summary>Joins Akka's membership and the nodes' reports into what the coordinator decides by.</summary>
internal sealed class Observer(ClusterNode node)
{
    private static readonly TimeSpan JoiningTime = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan RestartTime = TimeSpan.FromSeconds(20);
    private static readonly TimeSpan ApplyingTime = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan GrowthPause = TimeSpan.FromSeconds(1);

    private readonly Dictionary<(string Id, long Uid), Reporter> _reporters = [];
    private readonly Dictionary<string, long> _seenAt = [];
    private readonly long _startedAt = node.Clock.GetTimestamp();
    private long _grewAt = node.Clock.GetTimestamp();

    /// <summary>Nodes that start together are placed best together.</summary>
    public bool HasStoppedGrowing => Since(_grewAt) >= GrowthPause;

    /// <summary>Why the latest move of slots failed; empty if it did not.</summary>
    public string MoveFailure { get; private set; } = "";

    /// <summary>True if it may call for a decision before the next beat.</summary>
    public bool Take(Report report)
    {
        Reporter reporter = ReporterOf(report.Id, report.Uid);
        (Report? before, long now) = (reporter.Latest, node.Clock.GetTimestamp());
        reporter.Latest = report;
        reporter.HeardAt = now;
        _grewAt = before is null ? now : _grewAt;
        if (before?.Epoch != report.Epoch)
            reporter.KeptUpAt = now;
        if (report.Move is { Stage: not Progress.Types.Stage.Running } move)
            MoveFailure = move.Error;

        return before is null || before.Epoch != report.Epoch || before.IsStopping != report.IsStopping
            || before.Lapsed.Count != report.Lapsed.Count
            || before.Move?.Stage != report.Move?.Stage || before.Handover?.Stage != report.Handover?.Stage;
    }

    public Observation Observe(IEnumerable<Member> members, ClusterMap? map)
    {
        Dictionary<string, Reporter> all =
            members.ToDictionary(Bus.NodeId, member => ReporterOf(member.NodeId(), member.UniqueAddress.Uid));
        foreach ((string id, Reporter reporter) in all)
        {
            _seenAt[id] = node.Clock.GetTimestamp();
            if (reporter.Latest?.Epoch >= (map?.Epoch ?? 0))
                reporter.KeptUpAt = node.Clock.GetTimestamp();
        }

        TimeSpan? timeout = (map ?? node.Record.Accepted)?.NodeTimeout;
        HashSet<string> silent = [.. all.Keys.Where(
            id => timeout is not null && Since(all[id].HeardAt) > (all[id].Latest is null ? node.Patience.ForAnswer : timeout))];
        Dictionary<string, Report> reports = all.ExceptBy(silent, each => each.Key).Select(each => each.Value.Latest)
            .OfType<Report>().ToDictionary(report => report.Id);
        bool isStable = node.Presence.MajoritySince is { } since && Since(since) >= JoiningTime;
        return new Observation(all.Keys.Except(silent).ToHashSet(), reports, isStable)
        {
            Silent = silent,
            LongGone = [.. (map?.Voters ?? []).Where(id => Since(_seenAt.GetValueOrDefault(id, _startedAt)) > RestartTime)],
            Stuck = [.. reports.Keys.Where(id => reports[id].IsStalled || Since(all[id].KeptUpAt) > ApplyingTime)],
        };
    }

    private TimeSpan Since(long timestamp) => node.Clock.GetElapsedTime(timestamp);

    private Reporter ReporterOf(string id, long uid)
    {
        if (_reporters.TryGetValue((id, uid), out Reporter? known))
            return known;

        foreach (((string, long) key, Reporter earlier) in _reporters)
        {
            if (key.Item1 == id && Since(earlier.HeardAt) > RestartTime)
                _reporters.Remove(key);
        }

        return _reporters[(id, uid)] = new Reporter { HeardAt = node.Clock.GetTimestamp() };
    }

    /// <summary>One ActorSystem of a node.</summary>
    private sealed class Reporter
    {
        public Report? Latest { get; set; }

        /// <summary>Until its first report, when it was first seen.</summary>
        public long HeardAt { get; set; }

        public long KeptUpAt { get; set; }
    }
}
