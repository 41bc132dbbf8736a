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

    private readonly Dictionary<string, Report> _reports = [];
    private readonly Dictionary<string, long> _seenAt = [];
    private readonly Dictionary<string, long> _keptUpAt = [];
    private readonly long _startedAt = node.Clock.GetTimestamp();
    private long _grewAt = node.Clock.GetTimestamp();

    /// <summary>Nodes that start together are placed best together.</summary>
    public bool HasStoppedGrowing => node.Clock.GetElapsedTime(_grewAt) >= GrowthPause;

    /// <summary>Why the latest move of slots failed; empty if it did not.</summary>
    public string MoveFailure { get; private set; } = "";

    /// <summary>True if it may call for a decision before the next beat.</summary>
    public bool Take(Report report)
    {
        Report? before = _reports.GetValueOrDefault(report.Id);
        _reports[report.Id] = report;
        _grewAt = before is null ? node.Clock.GetTimestamp() : _grewAt;
        if (before?.Epoch != report.Epoch || before.Uid != report.Uid)
            _keptUpAt[report.Id] = node.Clock.GetTimestamp();
        if (report.Move is { Stage: not Progress.Types.Stage.Running } move)
            MoveFailure = move.Error;
        return before?.Move?.Stage != report.Move?.Stage || before?.Handover?.Stage != report.Handover?.Stage;
    }

    public Observation Observe(IEnumerable<Member> members, ClusterMap? map)
    {
        Dictionary<string, Report> reports = [];
        HashSet<string> present = [];
        foreach (Member member in members)
        {
            string id = member.NodeId();
            present.Add(id);
            _seenAt[id] = node.Clock.GetTimestamp();
            if (_reports.GetValueOrDefault(id) is { } report && report.Uid == member.UniqueAddress.Uid)
                reports[id] = report;
        }

        foreach (Report report in reports.Values.Where(report => report.Epoch >= (map?.Epoch ?? 0)))
            _keptUpAt[report.Id] = node.Clock.GetTimestamp();
        return new Observation(
            present, reports, node.Presence.MajoritySince is { } since && node.Clock.GetElapsedTime(since) >= JoiningTime)
        {
            LongGone = [.. (map?.Voters ?? []).Where(
                id => node.Clock.GetElapsedTime(_seenAt.GetValueOrDefault(id, _startedAt)) > RestartTime)],
            Stuck = [.. reports.Keys.Where(id => node.Clock.GetElapsedTime(_keptUpAt[id]) > ApplyingTime)],
        };
    }
}
