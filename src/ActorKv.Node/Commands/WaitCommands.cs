using ActorKv.Commands;
using ActorKv.Commands.Blocking;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Roles;
using ActorKv.Node.Snapshots;
using ActorKv.Resp;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Node.Commands;

/// <summary>WAIT and WAITAOF, which wait for earlier writes to reach replicas or the disk.</summary>
internal sealed class WaitCommands(NodeEnvironment environment, Persistence persistence, IReplication replication)
{
    public CommandGroup Group => new(Family.Server,
    [
        new("waitaof", 4, Alone, NoKeys, WaitForAof) { Categories = ["blocking", "connection"] },
        new("wait", 3, Alone, NoKeys, WaitForReplicas) { Categories = ["blocking", "connection"] },
    ]);

    private void WaitForAof(CommandContext context)
    {
        long local = context.Integer(1, 0, 1);
        long replicas = context.Count(2);
        long limit = context.TimeoutInMilliseconds(3);
        if (replication.Status.IsReplica)
        {
            throw new CommandException("ERR WAITAOF cannot be used with replica instances. "
                + "Please also note that writes to replicas are just local and are not propagated.");
        }

        if (local > 0 && !environment.Settings.AppendOnly)
            throw new CommandException("ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.");

        if (context.Session.Transaction.IsRunning)
            AofCounts(isSynced: false, replicas: 0)(context.Reply);
        else
            context.Session.LaterReply = WaitForAof(local > 0, replicas, limit, context.Session.Gone);
    }

    private async Task<Action<ReplyWriter>> WaitForAof(bool needsSync, long replicas, long limit, CancellationToken gone)
    {
        using var alarm = new Alarm(environment.Clock, limit, gone);
        Task<int> confirmed = replication.AwaitReplicas(replicas, onDisk: true, alarm.Token);
        bool isSynced = false;
        try
        {
            // An AOF that is being built, or is out of room, can't be synced yet.
            while (!(isSynced = await persistence.SyncAof().WaitAsync(alarm.Token)) && needsSync && environment.Settings.AppendOnly)
                await Task.Delay(Tick.Interval, environment.Clock, alarm.Token);
        }
        catch (OperationCanceledException)
        {
        }

        return AofCounts(isSynced, await confirmed);
    }

    private static Action<ReplyWriter> AofCounts(bool isSynced, int replicas) => reply =>
    {
        reply.Array(2);
        reply.Flag(isSynced);
        reply.Integer(replicas);
    };

    private void WaitForReplicas(CommandContext context)
    {
        if (replication.Status.IsReplica)
        {
            throw new CommandException("ERR WAIT cannot be used with replica instances. Please also note that since Redis 4.0 "
                + "if a replica is configured to be writable (which is not the default) writes to replicas are just local and are not propagated.");
        }

        long replicas = context.Integer(1);
        long limit = context.TimeoutInMilliseconds(2);
        if (replicas <= 0 || context.Session.Transaction.IsRunning)
            context.Reply.Integer(replication.CountUpToDate());
        else
            context.Session.LaterReply = WaitForReplicas(replicas, limit, context.Session.Gone);
    }

    private async Task<Action<ReplyWriter>> WaitForReplicas(long replicas, long limit, CancellationToken gone)
    {
        using var alarm = new Alarm(environment.Clock, limit, gone);
        int count = await replication.AwaitReplicas(replicas, onDisk: false, alarm.Token);
        return reply => reply.Integer(count);
    }
}
