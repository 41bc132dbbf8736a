using System.Diagnostics;
using System.Diagnostics.Metrics;

namespace ActorKv.Node.Monitoring;

/// <summary>
/// What can't be read off a counter later: distributions, recorded once for a batch, a write or a sync, and spans.
/// The node has these only while telemetry is on.
/// </summary>
internal sealed class NodeInstruments(Meter meter, ActivitySource source, TimeProvider clock)
{
    private static readonly InstrumentAdvice<double> Durations = new()
    {
        HistogramBucketBoundaries =
            [.00001, .000025, .00005, .0001, .00025, .0005, .001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 5, 10],
    };

    private readonly Histogram<double> _requests = meter.CreateHistogram(
        "actorkv_request_duration_seconds", "s",
        "From a client's batch of commands entering the order until its replies may leave.", null, Durations);

    private readonly Histogram<double> _syncs =
        meter.CreateHistogram("actorkv_log_sync_duration_seconds", "s", "How long each sync of the AOF took.", null, Durations);

    private readonly Histogram<int> _groups = meter.CreateHistogram(
        "actorkv_log_group_commit_batches", null, "How many writing batches shared each write to the AOF.", null,
        new InstrumentAdvice<int> { HistogramBucketBoundaries = [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024] });

    public void Replied(long submittedAt) => _requests.Record(clock.GetElapsedTime(submittedAt).TotalSeconds);

    public void Synced(long startedAt) => _syncs.Record(clock.GetElapsedTime(startedAt).TotalSeconds);

    public void Committed(int batches) => _groups.Record(batches);

    /// <summary>Reports work that has ended. An open span would become the parent of whatever its thread ran next.</summary>
    public void Trace(string name, DateTimeOffset startedAt, bool failed, params ReadOnlySpan<(string Name, object Value)> tags)
    {
        using Activity? span = source.StartActivity(name, ActivityKind.Internal, parentContext: default, startTime: startedAt);
        span?.SetStatus(failed ? ActivityStatusCode.Error : ActivityStatusCode.Unset);
        foreach ((string tag, object value) in tags)
            span?.SetTag(tag, value);
    }
}
