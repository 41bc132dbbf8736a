using ActorKv.Cluster;
using ActorKv.Cluster.Map;
using ActorKv.Commands;
using ActorKv.Resp;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;
using Fields = System.Collections.Generic.List<(string Name, object Value)>;

namespace ActorKv.Hosting.Sentinel;

/// <summary>SENTINEL, and ROLE and INFO as a Sentinel answers them.</summary>
internal sealed class SentinelCommands(SentinelView view, ClusterNode cluster)
{
    private const Traits Answers = Loading | Stale | Alone;

    private readonly long _startedAt = cluster.Clock.GetTimestamp();

    public CommandGroup Group => new(Family.Server,
    [
        new("sentinel", -2, None, NoKeys, null)
        {
            Subcommands =
            [
                new("sentinel|get-master-addr-by-name", 3, Answers, NoKeys, Address),
                new("sentinel|masters", 2, Answers, NoKeys,
                    context => Write(context.Reply, view.Master() is { } one ? [one] : [])),
                Named("master", (context, master) => Write(context.Reply, master)),
                Named("replicas", (context, _) => Write(context.Reply, view.Replicas())),
                Named("slaves", (context, _) => Write(context.Reply, view.Replicas())),
                Named("sentinels", (context, _) => Write(context.Reply, view.Sentinels())),
                Named("ckquorum", (context, _) => CheckQuorum(context.Reply)),
                Named("failover", (context, _) => FailOver(context), Admin),
                new("sentinel|myid", 2, Answers, NoKeys, context => context.Reply.Bulk(cluster.Id)),
                Help.For("sentinel"),
            ],
        },
        new("role", 1, Answers | Fast, NoKeys, Role),
        new("info", -1, Answers, NoKeys, Info),
    ]);

    private static void Write(ReplyWriter reply, Fields fields)
    {
        reply.Map(fields.Count);
        foreach ((string name, object value) in fields)
        {
            reply.Bulk(name);
            reply.Bulk($"{value}");
        }
    }

    private static void Write(ReplyWriter reply, List<Fields> instances)
    {
        reply.Array(instances.Count);
        instances.ForEach(fields => Write(reply, fields));
    }

    private Command Named(string name, Action<CommandContext, Fields> handler, Traits more = None) => new(
        $"sentinel|{name}", 3, Answers | more, NoKeys,
        context => handler(context, context.Args.Text(2) == view.Name && view.Master() is { } master
            ? master
            : throw new CommandException("ERR No such master with that name")));

    private void Address(CommandContext context)
    {
        if (context.Args.Text(2) != view.Name || view.Primary is not { } primary)
        {
            context.Reply.NullArray();
            return;
        }

        (string host, int port) = view.AddressOf(primary);
        context.Reply.Array(2);
        context.Reply.Bulk(host);
        context.Reply.Bulk(port);
    }

    private void CheckQuorum(ReplyWriter reply)
    {
        ClusterMap map = cluster.LatestMap!;
        string usable = $"{map.Nodes.Count(view.IsReachable)} usable Sentinels.";
        if (map.IsMajority(id => map.NodeOf(id) is { } node && view.IsReachable(node)))
            reply.Status($"OK {usable} Quorum and failover authorization can be reached");
        else
            reply.Error($"NOQUORUM {usable} Not enough available Sentinels to reach the majority and authorize a failover");
    }

    /// <summary>Always a planned handover, which loses nothing. A primary that has failed is replaced without it.</summary>
    private void FailOver(CommandContext context)
    {
        if (cluster.LatestMap!.Groups[0] is { IsElecting: true } or { IsHandingOver: true })
            throw new CommandException("INPROG Failover already in progress");
        NodeEntry successor = view.BestReplica() ?? throw new CommandException("NOGOODSLAVE No suitable replica to promote");
        context.Session.LaterReply = Task.Run<Action<ReplyWriter>>(async () =>
            (await cluster.Request(new Change { Kind = Change.Types.Kind.Failover, Node = successor.Id })).Error is not ""
                and var error
                ? reply => reply.Error($"ERR {error}")
                : reply => reply.Ok());
    }

    private void Role(CommandContext context)
    {
        context.Reply.Array(2);
        context.Reply.Bulk("sentinel");
        context.Reply.Array(1);
        context.Reply.Bulk(view.Name);
    }

    private void Info(CommandContext context)
    {
        Request args = context.Args;
        HashSet<string> wanted = new(Enumerable.Range(1, args.Count - 1).Select(args.Text), StringComparer.OrdinalIgnoreCase);
        bool wantsAll = wanted.Count == 0 || wanted.Overlaps(["default", "all", "everything"]);
        (string Title, string[] Lines)[] sections = [("Server", ServerLines()), ("Sentinel", SentinelLines())];
        context.Reply.Bulk(string.Join("\r\n", sections.Where(section => wantsAll || wanted.Contains(section.Title))
            .Select(section => $"# {section.Title}\r\n{string.Join("\r\n", section.Lines)}\r\n")));
    }

    private string[] ServerLines() =>
    [
        $"redis_version:{Product.RedisVersion}", $"actorkv_version:{Product.Version}", "redis_mode:sentinel",
        $"run_id:{cluster.Id}", $"tcp_port:{cluster.Host.Addresses.SentinelPort}",
        $"uptime_in_seconds:{(long)cluster.Clock.GetElapsedTime(_startedAt).TotalSeconds}",
    ];

    private string[] SentinelLines()
    {
        Dictionary<string, object>? master = view.Master()?.ToDictionary();
        string[] lines =
        [
            $"sentinel_masters:{(master is null ? 0 : 1)}", "sentinel_tilt:0", "sentinel_tilt_since_seconds:-1",
            "sentinel_running_scripts:0", "sentinel_scripts_queue_length:0", "sentinel_simulate_failure_flags:0",
        ];
        return master is null
            ? lines
            : [.. lines, $"master0:name={view.Name},status={(master["flags"] is "master" ? "ok" : "odown")},"
                + $"address={master["ip"]}:{master["port"]},slaves={master["num-slaves"]},"
                + $"sentinels={(int)master["num-other-sentinels"] + 1}"];
    }
}
