using System.Runtime.CompilerServices;
using ActorKv.Commands;
using ActorKv.Node;
using ActorKv.Node.Roles;
using ActorKv.Replication.Roles;
using ActorKv.Resp;
using Microsoft.Extensions.Logging;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Replication;

/// <summary>The commands that set a node's role, and those that a replica sends its primary.</summary>
internal sealed class ReplicationCommands(NodeEnvironment environment, Replicator replicator)
{
    private const int LongestHost = 255;
    private const string FailingOver = "ERR REPLICAOF not allowed while failing over.";

    private readonly ConditionalWeakTable<Session, Introduction> _introductions = [];

    public CommandGroup Group => new(Family.Server,
    [
        new("replicaof", 3, Admin | NoScript | Stale | Alone, NoKeys, ReplicaOf),
        new("slaveof", 3, Admin | NoScript | Stale | Alone, NoKeys, ReplicaOf),
        new("failover", -1, Admin | NoScript | Stale | Alone, NoKeys, FailOver),
        new("role", 1, NoScript | Loading | Stale | Fast | Dangerous | Local, NoKeys,
            new ReplicationInfo(environment, replicator).Role)
            { Categories = ["admin"] },
        new("sync", 1, Admin | NoScript | NoMulti | Alone, NoKeys, context => Attach(context, null)),
        new("psync", -3, Admin | NoScript | NoMulti | Alone, NoKeys, PartialSync),
        new("replconf", -1, Admin | NoScript | Loading | Stale | AllowBusy | Local, NoKeys, Configure),
    ]);

    public static bool IsHost(string text) =>
        text.Length is > 0 and <= LongestHost && text.All(letter => letter is > ' ' and <= '~' and not ',');

    private void ReplicaOf(CommandContext context)
    {
        Request args = context.Args;
        if (replicator.Cluster is not null)
            throw new CommandException("ERR REPLICAOF not allowed in cluster mode.");
        if (replicator.Failover.State != FailoverState.None)
            throw new CommandException(FailingOver);

        PrimaryAddress? primary = null;
        if (!args.Is(1, "NO"u8) || !args.Is(2, "ONE"u8))
        {
            if (context.Session.Source is not null)
                throw new CommandException("ERR Command is not valid when client is a replica.");
            if (!Numbers.TryParseInteger(args[2], out long port) || port is < 0 or > ushort.MaxValue)
                throw new CommandException("ERR Invalid master port");
            primary = IsHost(args.Text(1))
                ? new PrimaryAddress(args.Text(1), (int)port)
                : throw new CommandException("ERR Invalid master host");
        }

        if (primary is not null && primary == environment.Settings.Replication.Primary)
        {
            context.Reply.Status("OK Already connected to specified master");
            return;
        }

        context.OkAfter(ChangePrimary(primary));
    }

    private Task ChangePrimary(PrimaryAddress? primary) =>
        replicator.Failover.TrySetPrimary(primary) ? replicator.TakeRole() : throw new CommandException(FailingOver);

    private void FailOver(CommandContext context)
    {
        RefuseFailoverInCluster();
        if (context.Args.Count == 2 && context.Args.Is(1, "ABORT"u8))
        {
            context.OkAfter(replicator.Failover.Abort());
            return;
        }

        replicator.Failover.Start(FailoverRequest.Parse(context));
        context.Reply.Ok();
    }

    private void RefuseFailoverInCluster()
    {
        if (replicator.Cluster is not null)
            throw new CommandException("ERR FAILOVER not allowed in cluster mode. Use CLUSTER FAILOVER command instead.");
    }

    /// <summary>The replica names the first byte that it lacks, counting from 1.</summary>
    private void PartialSync(CommandContext context)
    {
        (string Id, long Offset) has = (context.Args.Text(1), Math.Max(context.Integer(2), 0) - 1);
        Attach(context, has, takesOver: context.Args.Count > 3 && context.Args.Is(3, "FAILOVER"u8));
    }

    private void Attach(CommandContext context, (string Id, long Offset)? has, bool takesOver = false)
    {
        Session session = context.Session;
        if (session.Source is not null)
            return;
        if (replicator.Failover.State != FailoverState.None)
            throw new CommandException("NOMASTERLINK Can't SYNC while failing over");

        Task promotion = takesOver ? TakeOverFrom(has!.Value.Id) : Task.CompletedTask;
        session.LaterReply = Attach(new RoleActor.Attach(session, _introductions.GetOrCreateValue(session), has), promotion);
    }

    /// <summary>This node's primary has stepped down, and asks to follow it.</summary>
    private Task TakeOverFrom(string id)
    {
        RefuseFailoverInCluster();
        if (!replicator.IsReplica)
            throw new CommandException("ERR PSYNC FAILOVER can't be sent to a master.");
        if (!id.Equals(replicator.Role.Lineage.Id, StringComparison.OrdinalIgnoreCase))
            throw new CommandException("ERR PSYNC FAILOVER replid must match my replid.");
        environment.Log.LogInformation("The primary has asked this node to take over.");
        return ChangePrimary(null);
    }

    /// <summary>
    /// The answer runs on the client's thread. From then on the connection sends only what the replica gives it.
    /// </summary>
    private async Task<Action<ReplyWriter>> Attach(RoleActor.Attach request, Task promotion)
    {
        await promotion;
        object answer = await replicator.Attach(request);
        if (answer is RoleActor.Refused refused)
            return reply => reply.Error(refused.Error);
        return _ =>
        {
            request.Session.Source = (Replica)answer;
            request.Session.RepliesOff = true;
        };
    }

    private void Configure(CommandContext context)
    {
        Request args = context.Args;
        if (args.Count % 2 == 0)
            throw new CommandException(Errors.Syntax);
        if (args.Count > 1 && (args.Is(1, "ACK"u8) || args.Is(1, "GETACK"u8)))
        {
            Confirm(context);
            return;
        }

        Introduction introduction = _introductions.GetOrCreateValue(context.Session);
        for (int at = 1; at < args.Count; at += 2)
        {
            if (args.Is(at, "LISTENING-PORT"u8))
                introduction.Port = context.Integer(at + 1);
            else if (args.Is(at, "IP-ADDRESS"u8))
                introduction.Host = IsHost(args.Text(at + 1))
                    ? args.Text(at + 1)
                    : throw new CommandException("ERR Invalid REPLCONF ip-address");
            else if (args.Is(at, "CAPA"u8))
                introduction.KnowsSecondId |= args.Is(at + 1, "PSYNC2"u8);
            else if (args.Is(at, "CLUSTER-NODE"u8))
                introduction.NodeId = args.Text(at + 1);
            else if (args.Is(at, "CLUSTER-TENURE"u8))
                introduction.Term = args.Text(at + 1);
            else if (args.Is(at, "RDB-ONLY"u8))
                introduction.WantsSnapshotOnly = context.Integer(at + 1, 0, 1) == 1;
            else
                throw new CommandException($"ERR Unrecognized REPLCONF option: {CommandTable.Echo(args[at])}");
        }

        context.Reply.Ok();
    }

    /// <summary>It has no reply, except in a transaction, whose array needs one.</summary>
    private void Confirm(CommandContext context)
    {
        Request args = context.Args;
        if (context.Session.Transaction.IsRunning)
            context.Reply.Null();
        if (context.Session.Source is not Replica replica || !Numbers.TryParseInteger(args[2], out long offset))
            return;
        replica.Confirm(
            offset, args.Count > 4 && args.Is(3, "FACK"u8) && Numbers.TryParseInteger(args[4], out long onDisk) ? onDisk : -1);
        replicator.Cluster?.OnConfirmation();
        replicator.Replicas.Announce();
    }
}
