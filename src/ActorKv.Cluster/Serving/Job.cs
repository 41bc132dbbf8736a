using ActorKv.Cluster.Map;
using ActorKv.Commands;
using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster.Serving;

/// <summary>A primary's background work, and its progress as the coordinator hears of it.</summary>
internal sealed class Job
{
    // The coordinator starts failed work again at once.
    private static readonly TimeSpan FailurePause = TimeSpan.FromSeconds(1);

    private readonly CancellationTokenSource _stop = new();
    private readonly Task _work;

    public Job(ClusterNode node, long id, Func<Progress, CancellationToken, Task> work)
    {
        Progress = new Progress { Id = id };
        _work = Task.Run(() => Run(node, work));
    }

    public Progress Progress { get; private set; }

    public bool IsOver => _work.IsCompleted;

    /// <summary>Gives the job if it is the wanted one, and otherwise null once it has stopped.</summary>
    public static async Task<Job?> StopUnless(Job? job, long? wantedId)
    {
        if (job is null || job.Progress.Id == wantedId)
            return job;
        await job._stop.CancelAsync();
        await job._work;
        return null;
    }

    private async Task Run(ClusterNode node, Func<Progress, CancellationToken, Task> work)
    {
        try
        {
            await work(Progress, _stop.Token);
            Progress = new Progress(Progress) { Stage = Progress.Types.Stage.Ready };
        }
        catch (Exception error) when (error is IOException or OperationCanceledException or CommandException)
        {
            if (_stop.IsCancellationRequested)
                return;
            node.Log.Say(LogLevel.Warning, error.Message);
            await Task.Delay(FailurePause, node.Clock, _stop.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            Progress = new Progress(Progress) { Stage = Progress.Types.Stage.Failed, Error = error.Message };
        }
        catch (Exception error)
        {
            node.Environment.Fail(error);
        }

        node.Announce();
    }
}
