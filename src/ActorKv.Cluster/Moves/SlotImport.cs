using ActorKv.Commands;
using ActorKv.Commands.Routing;
using ActorKv.Node;
using ActorKv.Resp;

namespace ActorKv.Cluster.Moves;

/// <summary>The target's side of a move: <c>CLUSTER IMPORT id [SYNC | END]</c>. The keys come as ordinary writes in between.</summary>
internal sealed class SlotImport(ClusterNode node)
{
    private static readonly TimeSpan MapWait = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan ReplicaWait = TimeSpan.FromSeconds(15);

    public void Handle(CommandContext context)
    {
        (Request args, long move) = (context.Args, context.Integer(2, 1, long.MaxValue));
        bool ends = args.Count == 4 && args.Is(3, "END"u8);
        if (args.Count > 3 && !ends && !(args.Count == 4 && args.Is(3, "SYNC"u8)))
            throw new CommandException(Errors.Syntax);
        if (args.Count > 3 && context.Session.ImportedMove != move)
            throw new CommandException("ERR This connection has not begun that import");
        context.Session.LaterReply = Answer(args.Count == 3 ? Begin(context.Session, move) : Secure(move, ends));
    }

    private static async Task<Action<ReplyWriter>> Answer(Task<long> work)
    {
        try
        {
            long offset = await work;
            return reply => reply.Integer(offset);
        }
        catch (IOException error)
        {
            return reply => reply.Error($"ERR {error.Message}");
        }
    }

    /// <summary>The source may have heard of the move first.</summary>
    private async Task<long> Begin(Session session, long move)
    {
        Task timeout = Task.Delay(MapWait, node.Clock);
        while (node.Router.Current is Routes routes && routes.ImportedMove != move && !timeout.IsCompleted)
            await Task.WhenAny(routes.Replaced.Task, timeout);
        Require(move);
        session.ImportedMove = move;
        return 0;
    }

    /// <summary>Makes what has come as durable as this node can: synced or saved here, and on the replicas that could be promoted.</summary>
    private async Task<long> Secure(long move, bool ends)
    {
        Require(move);
        if (ends)
            await node.Reconciler.Routes.Freeze(move);

        NodeSettings settings = node.Environment.Settings;
        if (settings.AppendOnly && !await node.Persistence.SyncAof())
            throw new IOException("its AOF can't be synced");
        if (ends && settings is { AppendOnly: false, SaveRules.Count: > 0 } && await node.Persistence.Save(preempts: true) is { } cause)
            throw new IOException($"it can't save: {cause}");

        using var limit = new CancellationTokenSource(ReplicaWait, node.Clock);
        long offset = await node.Reconciler.AwaitReplicasInSync(limit.Token);
        Require(move);
        return offset;
    }

    private void Require(long move)
    {
        if (node.Router.Current.ImportedMove != move)
            throw new IOException("This node is not the target of that move");
    }
}
