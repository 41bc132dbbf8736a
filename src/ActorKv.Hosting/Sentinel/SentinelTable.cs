using System.Text;
using ActorKv.Cluster;
using ActorKv.Commands;
using ActorKv.Commands.Connection;
using ActorKv.Commands.Messaging;
using ActorKv.Hosting.Access;
using ActorKv.Hosting.Commands;
using ActorKv.Hosting.Failover;
using ActorKv.Hosting.Gateway;
using ActorKv.Node;

namespace ActorKv.Hosting.Sentinel;

/// <summary>
/// The commands of the Sentinel port. They share no state with the data ports, so no client can publish on their channels, and
/// no pause, script or load holds them up.
/// </summary>
internal sealed class SentinelTable
{
    private static readonly string[] Borrowed =
    [
        "auth", "hello", "ping", "quit", "subscribe", "psubscribe", "unsubscribe", "punsubscribe",
        "client", "client|id", "client|getname", "client|setname", "client|setinfo", "client|info", "client|help",
    ];

    private readonly SentinelView _view;
    private string? _announced;

    public SentinelTable(
        SentinelView view, StorageNode node, UserDirectory users, ClientList clients, ClusterNode cluster, PrimaryWatch watch)
    {
        TimeProvider clock = node.Environment.Clock;
        _view = view;
        Shared = new SharedState(clock);
        CommandGroup[] lenders =
        [
            SessionCommands.Group, SubscribeCommands.Group, new ConnectionCommands(users, clock, node.Status).Group,
            new ClientCommands(clients, users, clock).Group,
        ];
        Commands = new CommandTable(
        [
            .. lenders.Select(group => group with { Commands = Borrow(group.Commands) }),
            new CommandCommands(() => Commands!).Group,
            new SentinelCommands(view, cluster).Group,
        ]);
        watch.Began += Announce;
    }

    public CommandTable Commands { get; }

    public SharedState Shared { get; }

    public Command Sentinel => Commands.Find("sentinel"u8)!;

    /// <summary>Copies, because a table numbers its rows.</summary>
    private static List<Command> Borrow(IEnumerable<Command> rows) =>
    [
        .. rows.Where(row => Borrowed.Contains(row.Name)).Select(row =>
            new Command(row.Name, row.Arity, row.Traits | Traits.Loading | Traits.Stale, row.Keys, row.Handler)
            {
                Subcommands = Borrow(row.Subcommands),
            }),
    ];

    private void Announce(Term term)
    {
        (string host, int port) = _view.AddressOf(term.Primary);
        (string? before, string now) = (_announced, _announced = $"{host} {port}");
        if (before is null || before == now)
            return;

        var context = new CommandContext([], Shared);
        byte[] text = Encoding.ASCII.GetBytes($"{_view.Name} {before} {now}");
        Shared.Hub.Publish(context, TopicKind.Channel, "+switch-master"u8, text);
        context.Effects.Deliveries.ForEach(message => message.Deliver(default));
    }
}
