namespace ActorKv.Commands.Connection;

/// <summary>The connection commands that need nothing but the session.</summary>
internal static class SessionCommands
{
    public static CommandGroup Group { get; } = new(Family.Connection,
    [
        new("ping", -1, Fast | Local | WhileSubscribed, NoKeys, Ping),
        new("echo", 2, Loading | Stale | Fast | Local, NoKeys, context => context.Reply.Bulk(context.Args[1])),
        new("select", 2, Loading | Stale | Fast | Local, NoKeys, Select),
        new("quit", -1, NoScript | Loading | Stale | Fast | NoAuth | Alone | NotQueued | WhileSubscribed | AllowBusy, NoKeys,
            Quit),
    ]);

    private static void Ping(CommandContext context)
    {
        if (context.Args.Count > 2)
            throw new CommandException(Errors.WrongArity("ping"));
        if (!context.Reply.Resp3 && context.Session.Subscriptions.Total > 0)
        {
            context.Reply.Array(2);
            context.Reply.Bulk("pong"u8);
            context.Reply.Bulk(context.Args.Count == 2 ? context.Args[1] : []);
        }
        else if (context.Args.Count == 2)
        {
            context.Reply.Bulk(context.Args[1]);
        }
        else
        {
            context.Reply.Status("PONG");
        }
    }

    private static void Select(CommandContext context)
    {
        if (context.Integer(1, int.MinValue, int.MaxValue) != 0)
            context.RefuseInCluster("SELECT");
        context.Session.Database = context.DatabaseNumber(1);
        context.Reply.Ok();
    }

    private static void Quit(CommandContext context)
    {
        context.Session.IsClosing = true;
        context.Session.Subscriptions.Clear();
        context.Reply.Ok();
    }
}
