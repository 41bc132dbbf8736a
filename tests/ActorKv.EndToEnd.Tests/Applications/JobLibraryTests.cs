namespace ActorKv.EndToEnd.Tests.Applications;

public sealed class JobLibraryTests : ServerTest
{
    [SkippableFact]
    public async Task BullMQ_loses_no_accepted_job_to_a_kill()
    {
        (Running node, List<Job> jobs) = await RunAcrossKill(Application.JavaScript("bullmq-jobs.js", "bullmq"));
        Assert.InRange(jobs.Count, 80, int.MaxValue);
        Assert.All(jobs, job =>
        {
            Assert.False(node.Must("ZSCORE", $"bull:{job.Queue}:completed", job.Id).IsNull);
            Assert.Equal($"{job.Number * 2}", node.Must("HGET", $"bull:{job.Queue}:{job.Id}", "returnvalue").Text);
        });
    }

    [SkippableFact]
    public async Task RQ_loses_no_accepted_job_to_a_kill()
    {
        (Running node, List<Job> jobs) = await RunAcrossKill(Application.Python("rq_jobs.py", "rq"));
        Assert.InRange(jobs.Count, 39, 40);
        Assert.Subset(
            node.Must("ZRANGE", "rq:finished:default", 0, -1).Texts.ToHashSet(), jobs.Select(job => job.Id).ToHashSet());
    }

    /// <summary>Gives the restarted node, and the jobs that the application saw accepted.</summary>
    private async Task<(Running, List<Job>)> RunAcrossKill(string application)
    {
        TempDirectory signals = Own(new TempDirectory());
        ServerProcess first = Start(Logging).Process;
        var run = Task.Factory.StartNew(
            () => Shell.Run($"cd '{signals.Path}' && {application} {first.Port}"), TaskCreationOptions.LongRunning);
        Wait.Until(() => run.IsCompleted || File.Exists(signals["midway"]));
        first.Kill();
        Running second = Own(new Running(first.StartAgain()));
        File.Create(signals["restarted"]).Dispose();

        (int exitCode, string output) = await run;
        Assert.True(exitCode == 0, output);
        IEnumerable<string[]> accepted =
            output.Split('\n').Select(line => line.Split(' ')).Where(words => words[0] == "accepted");
        return (second, [.. accepted.Select(words => new Job(words[1], words[2], int.Parse(words[3])))]);
    }

    private sealed record Job(string Queue, string Id, int Number);
}
