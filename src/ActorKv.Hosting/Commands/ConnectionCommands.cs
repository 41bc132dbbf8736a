using ActorKv.Commands;
using ActorKv.Hosting.Access;
using ActorKv.Hosting.Gateway;
using ActorKv.Node.Monitoring;
using ActorKv.Resp;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Hosting.Commands;

/// <summary>How a client introduces itself, and starts afresh.</summary>
internal sealed class ConnectionCommands(UserDirectory users, TimeProvider clock, StatusView status)
{
    // Alone, so that the earlier commands of a pipeline finish as the earlier user.
    private const Traits Greeting = NoScript | Loading | Stale | Fast | NoAuth | Alone | AllowBusy;

    public CommandGroup Group => new(Family.Connection,
    [
        new("auth", -2, Greeting, NoKeys, Auth),
        new("hello", -1, Greeting, NoKeys, Hello),
        new("reset", 1, Greeting | Alone | NotQueued | WhileSubscribed, NoKeys, Reset),
        new("time", 1, Loading | Stale | Fast | Local, NoKeys, Time) { Categories = [] },
    ]);

    private void Auth(CommandContext context)
    {
        Request args = context.Args;
        if (args.Count > 3)
            throw new CommandException(Errors.Syntax);
        if (args.Count == 2 && users.Default.Profile.NeedsNoPassword)
        {
            throw new CommandException(
                "ERR AUTH <password> called without any password configured for the default user. "
                + "Are you sure your configuration is correct?");
        }

        LogIn(context, args.Count == 2 ? "default"u8 : args[1], args[args.Count - 1]);
        context.Reply.Ok();
    }

    private static void LogIn(CommandContext context, ReadOnlySpan<byte> user, ReadOnlySpan<byte> password)
    {
        if (!((UserSession)context.Session).TryLogIn(user, password, context.Args.Text(0)))
            throw new CommandException("WRONGPASS invalid username-password pair or user is disabled.");
    }

    private void Hello(CommandContext context)
    {
        (Request args, var client) = (context.Args, (Client)context.Session);
        long protocol = args.Count > 1 ? context.Integer(1, "ERR Protocol version is not an integer or out of range")
            : client.Resp3 ? 3 : 2;
        if (protocol is not (2 or 3))
            throw new CommandException("NOPROTO unsupported protocol version");

        (int userAt, string? name) = (0, null);
        for (int at = 2; at < args.Count; at++)
        {
            if (args.Is(at, "AUTH"u8) && at + 2 < args.Count)
                (userAt, at) = (at + 1, at + 2);
            else if (args.Is(at, "SETNAME"u8) && at + 1 < args.Count)
                name = ClientCommands.ValidName(context, ++at);
            else
                throw new CommandException($"ERR Syntax error in HELLO option '{args.Text(at)}'");
        }

        if (userAt > 0)
            LogIn(context, args[userAt], args[userAt + 1]);
        if (client.NeedsAuthentication)
        {
            throw new CommandException(
                "NOAUTH HELLO must be called with the client already authenticated, "
                + "otherwise the HELLO <proto> AUTH <user> <pass> "
                    + "option can be used to authenticate the client and select the RESP protocol version at the same time");
        }

        client.Name = name ?? client.Name;
        client.Resp3 = context.Reply.Resp3 = protocol == 3;
        Describe(client, protocol, context.Shared.HasSlots ? "cluster" : "standalone", context.Reply);
    }

    private void Describe(Client client, long protocol, string mode, ReplyWriter reply)
    {
        reply.Map(client.IsOnSentinelPort ? 6 : 7);
        foreach (string text in (string[])["server", "redis", "version", Product.RedisVersion, "proto"])
            reply.Bulk(text);
        reply.Integer(protocol);
        reply.Bulk("id");
        reply.Integer(client.Id);
        string[] standing = client.IsOnSentinelPort ? ["sentinel"] : [mode, "role", status.Role.IsReplica ? "replica" : "master"];
        foreach (string text in (string[])["mode", .. standing, "modules"])
            reply.Bulk(text);
        reply.Array(0);
    }

    private static void Reset(CommandContext context)
    {
        var client = (Client)context.Session;
        client.ReleaseState();
        client.Database = 0;
        client.Resp3 = false;
        client.Name = "";
        client.RepliesOff = false;
        client.RepliesToSkip = 0;
        client.NoEvict = false;
        client.NoTouch = false;
        client.ReadsFromReplicas = false;
        client.ImportedMove = 0;
        client.LogOut();
        context.Reply.Status("RESET");
    }

    private void Time(CommandContext context)
    {
        long microseconds = (clock.GetUtcNow() - DateTimeOffset.UnixEpoch).Ticks / TimeSpan.TicksPerMicrosecond;
        context.Reply.Array(2);
        context.Reply.Bulk(microseconds / 1_000_000);
        context.Reply.Bulk(microseconds % 1_000_000);
    }
}
