using ActorKv.Commands;
using ActorKv.Commands.Blocking;
using ActorKv.Commands.Messaging;
using ActorKv.Hosting.Access;
using ActorKv.Hosting.Gateway;
using ActorKv.Resp;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Hosting.Commands;

/// <summary>CLIENT and its subcommands.</summary>
internal sealed class ClientCommands(ClientList clients, UserDirectory users, TimeProvider clock)
{
    private const Traits Own = NoScript | Loading | Stale | Local;
    private const Traits Others = NoScript | Loading | Stale | Admin | Alone;

    public CommandGroup Group => new(Family.Connection,
    [
        new("client", -2, None, NoKeys, null)
        {
            Subcommands =
            [
                new("client|id", 2, Own, NoKeys, context => context.Reply.Integer(Caller(context).Id)),
                new("client|getname", 2, Own, NoKeys, GetName),
                new("client|setname", 3, Own, NoKeys, SetName),
                new("client|setinfo", 4, Own, NoKeys, SetInfo),
                new("client|info", 2, Own, NoKeys, context => context.Reply.Verbatim(Describe(Caller(context)))),
                new("client|reply", 3, Own, NoKeys, SetReplies),
                new("client|no-evict", 3, Own | Admin, NoKeys, context => Caller(context).NoEvict = Toggle(context)),
                new("client|no-touch", 3, NoScript | Loading | Stale | Alone, NoKeys,
                    context => Caller(context).NoTouch = Toggle(context)),
                new("client|list", -2, Others, NoKeys, List),
                new("client|kill", -3, Others, NoKeys, Kill),
                new("client|unblock", -3, NoScript | Loading | Stale | Admin | WholeKeyspace, NoKeys,
                    context => ClientUnblock.Run(context, clients)),
                new("client|pause", -3, Others, NoKeys, Pause),
                new("client|unpause", 2, Others, NoKeys, Unpause),
                Help.For("client"),
            ],
        },
    ]);

    public static string ValidName(CommandContext context, int argument, string what = "Client names") =>
        context.Args[argument].ContainsAnyExceptInRange((byte)'!', (byte)'~')
            ? throw new CommandException($"ERR {what} cannot contain spaces, newlines or special characters.")
            : context.Args.Text(argument);

    private static Client Caller(CommandContext context) => (Client)context.Session;

    private static void GetName(CommandContext context)
    {
        if (Caller(context).Name is { Length: > 0 } name)
            context.Reply.Bulk(name);
        else
            context.Reply.Null();
    }

    private static void SetName(CommandContext context)
    {
        Caller(context).Name = ValidName(context, 2);
        context.Reply.Ok();
    }

    private static void SetInfo(CommandContext context)
    {
        if (context.Args.Is(2, "LIB-NAME"u8))
            Caller(context).LibraryName = ValidName(context, 3, context.Args.Text(2));
        else if (context.Args.Is(2, "LIB-VER"u8))
            Caller(context).LibraryVersion = ValidName(context, 3, context.Args.Text(2));
        else
            throw new CommandException($"ERR Unrecognized option '{context.Args.Text(2)}'");
        context.Reply.Ok();
    }

    private static void SetReplies(CommandContext context)
    {
        Session session = context.Session;
        bool skips = context.Args.Is(2, "SKIP"u8);
        if (!skips)
            session.RepliesOff = !Toggle(context);
        session.RepliesToSkip = skips ? 2 : 0;
    }

    private static bool Toggle(CommandContext context)
    {
        if (!context.Args.Is(2, "ON"u8) && !context.Args.Is(2, "OFF"u8))
            throw new CommandException(Errors.Syntax);
        context.Reply.Ok();
        return context.Args.Is(2, "ON"u8);
    }

    private static void Pause(CommandContext context)
    {
        Request args = context.Args;
        if (args.Count > 4)
            throw new CommandException(
                $"ERR unknown subcommand or wrong number of arguments for '{args.Text(1)}'. Try CLIENT HELP.");
        bool stopsAll = args.Count == 3 || args.Is(3, "ALL"u8);
        if (!stopsAll && !args.Is(3, "WRITE"u8))
            throw new CommandException("ERR CLIENT PAUSE mode must be WRITE or ALL");
        context.Shared.Pause.Start(context.TimeoutInMilliseconds(2), stopsAll);
        context.Reply.Ok();
    }

    private static void Unpause(CommandContext context)
    {
        context.Shared.Pause.End();
        context.Reply.Ok();
    }

    private static Func<Client, bool> HasType(string type) => type.ToUpperInvariant() switch
    {
        "NORMAL" => client => client is { Subscriptions.Total: 0, Source: null },
        "PUBSUB" => client => client.Subscriptions.Total > 0,
        "REPLICA" or "SLAVE" => client => client.Source is not null,
        "MASTER" => _ => false,
        _ => throw new CommandException($"ERR Unknown client type '{type}'"),
    };

    private static string Flags(Client client) => string.Concat(new (bool IsSet, char Letter)[]
    {
        (client.Monitoring is not null, 'O'),
        (client.Source is not null, 'S'),
        (client.Subscriptions.Total > 0, 'P'),
        (client.Transaction.IsOpen, 'x'),
        (client.LaterReply is not null, 'b'),
        (client.Transaction.Watcher is { IsSpent: true }, 'd'),
        (client.IsClosing, 'c'),
        (client.IsOnUnixSocket, 'U'),
        (client.NoEvict, 'e'),
        (client.NoTouch, 'T'),
    }.Where(flag => flag.IsSet).Select(flag => flag.Letter));

    private void List(CommandContext context)
    {
        Request args = context.Args;
        IEnumerable<Client> listed = clients.All.Where(client => !client.IsKilled);
        if (args.Count == 4 && args.Is(2, "TYPE"u8))
        {
            listed = listed.Where(HasType(args.Text(3)));
        }
        else if (args.Count > 3 && args.Is(2, "ID"u8))
        {
            long[] ids = [.. Enumerable.Range(3, args.Count - 3).Select(at => context.Integer(at, "ERR Invalid client ID"))];
            listed = listed.Where(client => ids.Contains(client.Id));
        }
        else if (args.Count != 2)
        {
            throw new CommandException(Errors.Syntax);
        }

        context.Reply.Verbatim(string.Concat(listed.Select(Describe)));
    }

    private void Kill(CommandContext context)
    {
        (Request args, Client caller) = (context.Args, Caller(context));
        bool isOldForm = args.Count == 3;
        List<Client> doomed = [.. isOldForm ? clients.All.Where(client => client.Address == args.Text(2)) : Filter(context)];
        foreach (Client client in doomed)
        {
            if (client == caller)
                client.IsClosing = true;
            else
                client.Kill();
        }

        if (!isOldForm)
            context.Reply.Integer(doomed.Count);
        else if (doomed.Count > 0)
            context.Reply.Ok();
        else
            throw new CommandException("ERR No such client");
    }

    private IEnumerable<Client> Filter(CommandContext context)
    {
        Request args = context.Args;
        IEnumerable<Client> found = clients.All;
        bool skipCaller = true;
        for (int at = 2; at < args.Count; at += 2)
        {
            string value = at + 1 < args.Count ? args.Text(at + 1) : throw new CommandException(Errors.Syntax);
            switch (args.Text(at).ToUpperInvariant(), value.ToUpperInvariant())
            {
                case ("ID", _):
                    long id = context.Integer(at + 1, 1, long.MaxValue, "ERR client-id should be greater than 0");
                    found = found.Where(client => client.Id == id);
                    break;
                case ("MAXAGE", _):
                    long age = context.Integer(at + 1, "ERR maxage is not an integer or out of range");
                    found = age > 0
                        ? found.Where(client => Seconds(client.ConnectedAt, clock) >= age)
                        : throw new CommandException("ERR maxage should be greater than 0");
                    break;
                case ("TYPE", _):
                    found = found.Where(HasType(value));
                    break;
                case ("ADDR", _):
                    found = found.Where(client => client.Address == value);
                    break;
                case ("LADDR", _):
                    found = found.Where(client => client.LocalAddress == value);
                    break;
                case ("USER", _):
                    User user = users.Find(value) ?? throw new CommandException($"ERR No such user '{value}'");
                    found = found.Where(client => client.User == user);
                    break;
                case ("SKIPME", ("YES" or "NO") and var skip):
                    skipCaller = skip == "YES";
                    break;
                default:
                    throw new CommandException(Errors.Syntax);
            }
        }

        return found.Where(client => !skipCaller || client != context.Session);
    }

    private static long Seconds(long since, TimeProvider clock) => (long)clock.GetElapsedTime(since).TotalSeconds;

    private string Describe(Client client) => Describe(client, clock);

    public static string Describe(Client client, TimeProvider clock)
    {
        bool inMulti = client.Transaction.IsOpen;
        string flags = Flags(client);
        Subscriptions topics = client.Subscriptions;
        (long input, long output) = (client.Connection.ClientPipeline.PendingInput, client.Connection.PendingOutput);
        return $"id={client.Id} addr={client.Address} laddr={client.LocalAddress} fd={client.Connection.Descriptor} "
            + $"name={client.Name} "
            + $"age={Seconds(client.ConnectedAt, clock)} idle={Seconds(client.ActiveAt, clock)} "
            + $"flags={(flags.Length > 0 ? flags : "N")} db={client.Database} "
            + $"sub={topics.CountOf(TopicKind.Channel)} psub={topics.CountOf(TopicKind.Pattern)} "
            + $"ssub={topics.CountOf(TopicKind.ShardChannel)} "
            + $"multi={(inMulti ? client.Transaction.Commands.Count : -1)} watch={client.Transaction.WatchedKeys.Count} "
            + $"qbuf={input} qbuf-free=0 argv-mem=0 multi-mem={client.Transaction.Requests.ByteCount} rbs=0 rbp=0 obl=0 oll=0 "
            + $"omem={output} "
            + $"tot-mem={input + output} events={(output > 0 ? "rw" : "r")} cmd={client.LastCommand?.Name ?? "NULL"} "
            + $"user={client.User.Name} redir=-1 "
            + $"resp={(client.Resp3 ? 3 : 2)} lib-name={client.LibraryName} lib-ver={client.LibraryVersion}\n";
    }
}
