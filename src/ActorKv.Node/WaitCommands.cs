using ActorKv.Commands;
using ActorKv.Resp;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Node;

/// <summary>WAIT and WAITAOF, which wait for earlier writes to reach replicas or the disk.</summary>
internal sealed class WaitCommands(StorageNode node)
{
    private static readonly TimeSpan LongestTimer = TimeSpan.FromDays(40);

    public Command[] Rows =>
    [
        new("waitaof", 4, Alone, NoKeys, WaitForLog),
        new("wait", 3, Alone, NoKeys, WaitForReplicas),
    ];

    private static TimeSpan WaitLimit(CommandContext context, int argument)
    {
        long milliseconds = context.Integer(argument, "ERR timeout is not an integer or out of range");
        if (milliseconds < 0)
            throw new CommandException("ERR timeout is negative");
        return milliseconds == 0 || milliseconds > LongestTimer.TotalMilliseconds ? Timeout.InfiniteTimeSpan : TimeSpan.FromMilliseconds(milliseconds);
    }

    private void WaitForLog(CommandContext context)
    {
        long local = context.Integer(1, 0, 1);
        long replicas = context.Count(2);
        TimeSpan limit = WaitLimit(context, 3);
        if (node.Status.IsReplica)
        {
            throw new CommandException("ERR WAITAOF cannot be used with replica instances. "
                + "Please also note that writes to replicas are just local and are not propagated.");
        }

        if (local > 0 && !node.Environment.Settings.AppendOnly)
            throw new CommandException("ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.");

        if (context.Session.Transaction.IsRunning)
            LogCounts(isSynced: false, replicas: 0)(context.Reply);
        else
            context.Session.LaterReply = WaitForLog(local > 0, replicas, limit, context.Session.Gone);
    }

    private async Task<Action<ReplyWriter>> WaitForLog(bool needsSync, long replicas, TimeSpan limit, CancellationToken gone)
    {
        using var timeout = new CancellationTokenSource(limit, node.Environment.Clock);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(timeout.Token, gone);
        Task<int> confirmed = AwaitReplicas(replicas, onDisk: true, either.Token);
        bool isSynced = false;
        try
        {
            // A log that is being built, or is out of room, can't be synced yet.
            while (!(isSynced = await node.SyncLog().WaitAsync(either.Token)) && needsSync && node.Environment.Settings.AppendOnly)
                await Task.Delay(Tick.Interval, node.Environment.Clock, either.Token);
        }
        catch (OperationCanceledException)
        {
        }

        return LogCounts(isSynced, await confirmed);
    }

    private static Action<ReplyWriter> LogCounts(bool isSynced, int replicas) => reply =>
    {
        reply.Array(2);
        reply.Flag(isSynced);
        reply.Integer(replicas);
    };

    private void WaitForReplicas(CommandContext context)
    {
        if (node.Status.IsReplica)
        {
            throw new CommandException("ERR WAIT cannot be used with replica instances. Please also note that since Redis 4.0 "
                + "if a replica is configured to be writable (which is not the default) writes to replicas are just local and are not propagated.");
        }

        long replicas = context.Integer(1);
        TimeSpan limit = WaitLimit(context, 2);
        if (replicas <= 0 || context.Session.Transaction.IsRunning)
            context.Reply.Integer(node.Replication?.CountUpToDate() ?? 0);
        else
            context.Session.LaterReply = WaitForReplicas(replicas, limit, context.Session.Gone);
    }

    private async Task<Action<ReplyWriter>> WaitForReplicas(long replicas, TimeSpan limit, CancellationToken gone)
    {
        using var timeout = new CancellationTokenSource(limit, node.Environment.Clock);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(timeout.Token, gone);
        int count = await AwaitReplicas(replicas, onDisk: false, either.Token);
        return reply => reply.Integer(count);
    }

    private async Task<int> AwaitReplicas(long wanted, bool onDisk, CancellationToken giveUp)
    {
        if (node.Replication is { } replication)
            return await replication.AwaitReplicas(wanted, onDisk, giveUp);
        if (wanted > 0)
            await Task.Delay(Timeout.InfiniteTimeSpan, giveUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return 0;
    }
}
