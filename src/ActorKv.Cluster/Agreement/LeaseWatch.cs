using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Agreement;

/// <summary>
/// Measures how long each primary has asked this node for no lease. Time in which this node was not running itself hardly
/// counts, or a pause of the whole machine would look like the death of every primary.
/// </summary>
internal sealed class LeaseWatch(Grants grants, TimeProvider clock)
{
    private static readonly TimeSpan LongestStep = TimeSpan.FromMilliseconds(400);

    private Dictionary<string, TimeSpan> _silences = [];
    private long _lookedAt = clock.GetTimestamp();

    /// <summary>Gives the terms that have been silent for the map's time-out. Call it several times a second.</summary>
    public List<string> Lapsed(ClusterMap? map)
    {
        (long before, long now) = (_lookedAt, _lookedAt = clock.GetTimestamp());
        if (map?.NodeTimeout is not { } timeout)
        {
            _silences.Clear();
            return [];
        }

        TimeSpan Since(long then) => TimeSpan.FromTicks(Math.Min(clock.GetElapsedTime(then, now).Ticks, LongestStep.Ticks));
        _silences = map.Groups.Where(group => !group.IsElecting).ToDictionary(
            map.TermOf,
            group => grants.LatestTo(group) is var granted && granted > before ? Since(granted)
                : _silences.TryGetValue(map.TermOf(group), out TimeSpan silence) ? silence + Since(before)
                : TimeSpan.Zero);
        return [.. _silences.Where(term => term.Value >= timeout).Select(term => term.Key)];
    }
}
