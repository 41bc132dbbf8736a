using System.CommandLine;
using System.Text.Json;
using ActorKv.Cluster.Inspection;
using ActorKv.Cluster.Serving;

namespace ActorKv.Server.Tools;

/// <summary>
/// <c>actorkv cluster</c>: asks any node, over RESP. The cluster does the work, so the tool may be ended at any time.
/// </summary>
internal abstract class ClusterTool : Tool
{
    private const int IdLength = 8;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan Interval = TimeSpan.FromMilliseconds(250);

    private readonly NodeAddress _node = new(usualPort: 6379);
    private readonly Option<bool> _noWait = new("--no-wait") { Description = "Return once the cluster has taken the request" };
    private PeerConnection _connection = null!;

    private ClusterTool(ToolContext context, string name, string description, bool waits)
        : base(context, name, description)
    {
        _node.AddTo(Command);
        if (waits)
            Command.Add(_noWait);
    }

    public static Command Group(ToolContext context) =>
        new("cluster", "Look at a cluster, change its size, or bring it back.")
        {
            new Status(context).Command,
            new Scale(context).Command,
            new Remove(context).Command,
            new Bootstrap(context).Command,
            new Revive(context).Command,
        };

    protected sealed override int Run(ParseResult arguments)
    {
        using PeerConnection connection = _connection = _node.Connect(arguments).GetAwaiter().GetResult();
        return Work(arguments);
    }

    protected abstract int Work(ParseResult arguments);

    private static string Progress(ClusterStatus status) =>
        (status.Move is { } move
            ? $"{Display.Count(status.SlotsToMove, "slot")} to go. "
                + $"Moving {move.Slots} from {move.From} to {move.To}: {Display.Count(move.KeysCopied, "key")} copied."
            : status.SlotsToMove > 0 ? $"{Display.Count(status.SlotsToMove, "slot")} to go."
            : "Waiting for the nodes to settle.")
        + (status.Problem is "" ? "" : $" Held up: {status.Problem}.");

    private string Ask(params string[] words)
    {
        using var limit = new CancellationTokenSource(Patience);
        try
        {
            return _connection.Ask(["CLUSTER", .. words], limit.Token).GetAwaiter().GetResult();
        }
        catch (OperationCanceledException)
        {
            throw new IOException("The node does not answer.");
        }
        catch (IOException error) when (error.Message.StartsWith("ERR ", StringComparison.Ordinal))
        {
            throw new IOException($"{error.Message[4..]}.");
        }
    }

    private ClusterStatus Look() => JsonSerializer.Deserialize<ClusterStatus>(Ask("STATUS"), JsonSerializerOptions.Web)!;

    private int Await(ParseResult arguments, Func<ClusterStatus, bool> isDone)
    {
        (ClusterStatus status, string shown) = (Look(), "");
        for (; !arguments.GetValue(_noWait) && !isDone(status); status = Look())
        {
            if (Progress(status) != shown && !AsJson)
                Terminal.Error.WriteLine(Display.Safe(shown = Progress(status)));
            Task.Delay(Interval, Context.Clock).Wait();
        }

        Show(status);
        return ExitCode.Done;
    }

    private void Show(ClusterStatus status)
    {
        if (AsJson)
        {
            Terminal.WriteJson(status);
            return;
        }

        Terminal.WriteLine(
            $"The cluster is {(status.IsUp ? "up" : "down")} at epoch "
            + $"{status.Epoch}{(status.Problem is "" ? "" : $": {status.Problem}")}.");
        if (status.SlotsToMove > 0)
            Terminal.WriteLine(Progress(status with { Problem = "" }));
        string[] columns = ["Node", "Address", "Group", "Role", "State", "Slots", "Keys", "Lag (bytes)", "Persistence"];
        T[] Shown<T>(T[] cells) => [.. cells.Where((_, at) => !status.IsUnsharded || columns[at] is not ("Group" or "Slots"))];
        Terminal.WriteTable(
            Shown(columns),
            status.Nodes.Select(node => Shown(new object[]
            {
                node.Id[..IdLength], Display.Safe(node.Address), node.Group, node.Role,
                node.State + (node.IsCoordinator ? ", coordinator" : ""),
                node.Role == "primary" ? node.Slots : "", $"{node.Keys}", $"{node.LagBytes}",
                Display.Safe(node.Persistence ?? ""),
            })));
    }

    private sealed class Status(ToolContext context)
        : ClusterTool(context, "status",
            "Show each node's role, slots, lag and persistence. Exits with 1 if the cluster is down.", waits: false)
    {
        protected override int Work(ParseResult arguments)
        {
            ClusterStatus status = Look();
            Show(status);
            return status.IsUp ? ExitCode.Done : ExitCode.BadData;
        }
    }

    private sealed class Scale : ClusterTool
    {
        private readonly Option<int> _primaries =
            new("--primaries") { Description = "How many primaries there are to be", HelpName = "n", Required = true };

        public Scale(ToolContext context)
            : base(context, "scale", "Change the number of primaries, and move slots while the cluster serves.", waits: true) =>
                Command.Add(_primaries);

        protected override int Work(ParseResult arguments)
        {
            int primaries = arguments.GetValue(_primaries);
            Ask("SCALE", $"{primaries}");
            return Await(arguments, status => status.IsAtRest);
        }
    }

    private sealed class Bootstrap(ToolContext context)
        : ClusterTool(context, "bootstrap",
            "Found a new cluster with the nodes that are up, though most seeds are silent. They must not have one.", waits: true)
    {
        protected override int Work(ParseResult arguments)
        {
            Ask("BOOTSTRAP");
            return Await(arguments, status => status.IsUp);
        }
    }

    private sealed class Revive(ToolContext context)
        : ClusterTool(context, "revive",
            "Go on with a minority of the nodes, and remove those that don't answer. They must be stopped for good.", waits: true)
    {
        protected override int Work(ParseResult arguments)
        {
            Ask("REVIVE");

            // A group that has no node left waits for the operator, so it is not waited for here.
            return Await(arguments, status => status.Nodes.Any(node => node.IsCoordinator)
                && status.Nodes.All(node => node.State is not ("electing" or "down" or "unreachable"))
                && (status.IsUp || status.Problem is not ""));
        }
    }

    private sealed class Remove : ClusterTool
    {
        private readonly Argument<string> _name = new("NODE") { Description = "The node's address, or the start of its id" };
        private readonly Option<bool> _force =
            new("--force") { Description = "Remove a lost primary though no other node has its data" };

        public Remove(ToolContext context)
            : base(context, "remove",
                "Take a node out for good, after a replica has taken over or its slots have moved.", waits: true)
        {
            Command.Add(_name);
            Command.Add(_force);
        }

        protected override int Work(ParseResult arguments)
        {
            string name = arguments.GetRequiredValue(_name);
            bool IsMeant(NodeStatus node) =>
                node.Address == name || (name is not "" && node.Id.StartsWith(name, StringComparison.Ordinal));
            string id = Look().Nodes.Where(IsMeant).ToList() switch
            {
                [var only] => only.Id,
                [] => throw new IOException($"The cluster has no node {name}. To list them, run: actorkv cluster status"),
                var several =>
                    throw new IOException(
                        $"{name} could be any of {string.Join(", ", several.Select(node => node.Id))}. Give one's id."),
            };
            Ask(arguments.GetValue(_force) ? ["REMOVE", id, "FORCE"] : ["REMOVE", id]);
            return Await(arguments, status => status.Problem == ClusterStatus.HasBeenRemoved
                || (status.IsAtRest && status.Nodes.All(node => node.Id != id)));
        }
    }
}
