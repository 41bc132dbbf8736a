using ActorKv.Node.Lifecycle;
using Akka.Actor;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Files;

/// <summary>Deletes what has outlived <c>history-retention</c> or outgrown <c>history-max-size</c>.</summary>
internal sealed class HistoryPruner : ReceiveActor
{
    private static readonly TimeSpan Interval = TimeSpan.FromSeconds(1);

    private long _lastRun;
    private string? _lastError;

    public HistoryPruner(NodeEnvironment environment) => Receive<Tick>(_ =>
    {
        if (environment.Clock.GetElapsedTime(_lastRun) < Interval)
            return;

        NodeSettings settings = environment.Settings;
        _lastRun = environment.Clock.GetTimestamp();
        try
        {
            foreach (string path in settings.HistoryRetention > TimeSpan.Zero
                ? environment.History.Prune(settings.HistoryRetention, settings.HistoryMaxSize)
                : [])
                environment.Log.LogInformation("Pruned {Path}", path);
        }
        catch (IOException error)
        {
            if (error.Message != _lastError)
                environment.Log.LogWarning("The history can't be pruned: {Cause}", error.Message);
            _lastError = error.Message;
        }
    });
}
