using System.Text.Json;
using ActorKv.Cluster.Map;
using ActorKv.Cluster.Moves;
using ActorKv.Commands;
using ActorKv.Commands.Messaging;
using ActorKv.Commands.Routing;
using ActorKv.Resp;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Cluster.Inspection;

/// <summary>CLUSTER and its kin. On a node that is in no cluster they say so, as Redis's do.</summary>
internal sealed class ClusterCommands(ClusterNode? node)
{
    private const Traits Answers = Stale | Local;
    private const Traits AnswersLater = Stale | Alone;

    public IEnumerable<CommandGroup> Groups =>
    [
        new(Family.Connection,
        [
            Row("readonly", 1, Loading | Fast | Answers, context => ReadFromReplicas(context, true)),
            Row("readwrite", 1, Loading | Fast | Answers, context => ReadFromReplicas(context, false)),

            // A slot moves in one step, so no client is ever sent an ASK.
            Row("asking", 1, Fast | Local, context => context.Reply.Ok()),
        ]),
        new(Family.Server,
        [
            new("cluster", -2, None, NoKeys, null)
            {
                Subcommands =
                [
                    Row("cluster|info", 2, Answers, context => context.Reply.Verbatim(Topology.Info())),
                    Row("cluster|nodes", 2, Answers, context => context.Reply.Verbatim(Topology.Nodes(context.Session))),
                    Row("cluster|slots", 2, Loading | Answers, context => Topology.Slots(context)),
                    Row("cluster|shards", 2, Loading | Answers, context => Topology.Shards(context.Reply)),
                    Row("cluster|replicas", 3, Admin | Answers, context => Topology.Replicas(context)),
                    Row("cluster|slaves", 3, Admin | Answers, context => Topology.Replicas(context)),
                    AnyMode("cluster|myid", 2, Answers, context => context.Reply.Bulk(node!.Id)),
                    Row("cluster|myshardid", 2, Answers, context => context.Reply.Bulk(Topology.ShardId())),
                    Row("cluster|keyslot", 3, Answers, context => context.Reply.Integer(HashSlot.Of(context.Args[2]))),
                    Row("cluster|countkeysinslot", 3, AnswersLater, CountKeys),
                    Row("cluster|getkeysinslot", 4, AnswersLater, ListKeys),
                    AnyMode("cluster|failover", -2, Admin | AnswersLater, FailOver),
                    AnyMode("cluster|status", 2, Admin | Loading | AllowBusy | Answers, Status),
                    AnyMode("cluster|scale", 3, Admin | AnswersLater, Scale),
                    AnyMode("cluster|remove", -3, Admin | AnswersLater, Remove),
                    AnyMode("cluster|bootstrap", 2, Admin | AnswersLater, context => AnswerOk(context, node!.Bootstrap)),
                    AnyMode("cluster|revive", 2, Admin | AnswersLater, context => AnswerOk(context, node!.Revive)),
                    Row("cluster|import", -3, Admin | NoScript | NoMulti | AnswersLater,
                        context => new SlotImport(node!).Handle(context)),
                    Row("cluster|deliver", 4, Admin | NoScript | Loading | Stale, Deliver),
                    Help.For("cluster"),
                ],
            },
        ]),
    ];

    private Topology Topology => new(node!);

    private static void ReadFromReplicas(CommandContext context, bool reads)
    {
        context.Session.ReadsFromReplicas = reads;
        context.Reply.Ok();
    }

    private static void Deliver(CommandContext context) =>
        context.Reply.Integer(context.Shared.Hub.Publish(context, TopicKind.Channel, context.Args[2], context.Args[3]));

    private static void AnswerLater(CommandContext context, Func<Task<Action<ReplyWriter>>> work) =>
        context.Session.LaterReply = context.Session.Transaction.IsRunning
            ? throw new CommandException($"ERR '{context.Command.Name}' can't run in a transaction or a script")
            : work();

    private static void AnswerOk(CommandContext context, Func<Task<string?>> work) => AnswerLater(context, async () =>
        await work() is { Length: > 0 } error ? reply => reply.Error($"ERR {error}") : reply => reply.Ok());

    private static void Disabled(CommandContext context) =>
        throw new CommandException("ERR This instance has cluster support disabled");

    /// <summary>Clients send these to find out whether they have met a Redis Cluster, so they need slots.</summary>
    private Command Row(string name, int arity, Traits traits, Handler handler) =>
        new(name, arity, traits, NoKeys, node is { Settings.IsSharded: true } ? handler : Disabled);

    private Command AnyMode(string name, int arity, Traits traits, Handler handler) =>
        new(name, arity, traits, NoKeys, node is not null ? handler : Disabled);

    private void Status(CommandContext context) =>
        context.Reply.Bulk(JsonSerializer.SerializeToUtf8Bytes(ClusterStatus.Of(node!), JsonSerializerOptions.Web));

    private void CountKeys(CommandContext context)
    {
        long slot = context.Integer(2) is >= 0 and < HashSlot.Count and var valid
            ? valid
            : throw new CommandException("ERR Invalid slot");
        AnswerLater(context, async () =>
        {
            long count = 0;
            await Scan(slot, keys => (count += keys.Count) >= 0);
            return reply => reply.Integer(count);
        });
    }

    private void ListKeys(CommandContext context)
    {
        (long slot, long most) = (context.Integer(2), context.Integer(3));
        if (slot is < 0 or >= HashSlot.Count || most < 0)
            throw new CommandException("ERR Invalid slot or number of keys");
        AnswerLater(context, async () =>
        {
            List<byte[]> found = [];
            await Scan(slot, keys =>
            {
                found.AddRange(keys.Take((int)Math.Min(keys.Count, most - found.Count)));
                return found.Count < most;
            });
            return reply =>
            {
                reply.Array(found.Count);
                found.ForEach(key => reply.Bulk(key));
            };
        });
    }

    private async Task Scan(long slot, Func<List<byte[]>, bool> takeAndGoOn)
    {
        bool goesOn = true;
        for (var scan = new SlotScan(each => each == slot); goesOn && !scan.IsOver;)
            await node!.Sequencer.RunOnAllShards(context => goesOn = takeAndGoOn(scan.Next(context)));
    }

    private void FailOver(CommandContext context)
    {
        Request args = context.Args;
        if (args.Count > 3 || (args.Count == 3 && !args.Is(2, "FORCE"u8) && !args.Is(2, "TAKEOVER"u8)))
            throw new CommandException(Errors.Syntax);
        Request(context, new Change { Kind = Change.Types.Kind.Failover, Node = node!.Id, Force = args.Count == 3 });
    }

    private void Scale(CommandContext context) =>
        Request(context,
            new Change { Kind = Change.Types.Kind.Scale, Primaries = (int)context.Integer(2, 1, ClusterSettings.MostPrimaries) });

    private void Remove(CommandContext context)
    {
        Request args = context.Args;
        if (args.Count > 4 || (args.Count == 4 && !args.Is(3, "FORCE"u8)))
            throw new CommandException(Errors.Syntax);
        Request(
            context, new Change { Kind = Change.Types.Kind.Remove, Node = CommandTable.Echo(args[2]), Force = args.Count == 4 });
    }

    private void Request(CommandContext context, Change change) =>
        AnswerOk(context, async () => (await node!.Request(change)).Error);
}
