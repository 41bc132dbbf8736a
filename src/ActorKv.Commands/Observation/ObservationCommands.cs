using ActorKv.Resp;

namespace ActorKv.Commands.Observation;

/// <summary>MONITOR, SLOWLOG and LATENCY. The latency monitor is always off, so LATENCY has no samples to give.</summary>
internal static class ObservationCommands
{
    private const Traits Administrative = Admin | Loading | Stale | Alone;
    private const int EntriesByDefault = 10;

    public static CommandGroup Group { get; } = new(Family.Server,
    [
        new("monitor", 1, Administrative | NoScript, NoKeys, Monitor),
        new("slowlog", -2, None, NoKeys, null)
        {
            Subcommands =
            [
                new("slowlog|get", -2, Administrative, NoKeys, GetSlowCommands),
                new("slowlog|len", 2, Administrative, NoKeys, context => context.Reply.Integer(context.Shared.SlowLog.Count)),
                new("slowlog|reset", 2, Administrative, NoKeys, ResetSlowLog),
                Help.For("slowlog"),
            ],
        },
        new("latency", -2, None, NoKeys, null)
        {
            Subcommands =
            [
                new("latency|latest", 2, Administrative | NoScript, NoKeys, context => context.Reply.Array(0)),
                new("latency|history", 3, Administrative | NoScript, NoKeys, context => context.Reply.Array(0)),
                new("latency|histogram", -2, Administrative | NoScript, NoKeys, context => context.Reply.Map(0)),
                new("latency|reset", -2, Administrative | NoScript, NoKeys, context => context.Reply.Integer(0)),
                new("latency|graph", 3, Administrative | NoScript, NoKeys, context =>
                    throw new CommandException($"ERR No samples available for event '{CommandTable.Echo(context.Args[2])}'")),
                new("latency|doctor", 2, Administrative | NoScript, NoKeys, context =>
                    context.Reply.Verbatim("ActorKv has no latency monitor. See SLOWLOG GET and INFO commandstats.\n")),
                Help.For("latency"),
            ],
        },
    ]);

    private static void Monitor(CommandContext context)
    {
        if (context.Session.Transaction.IsRunning)
            throw new CommandException("ERR MONITOR isn't allowed for DENY BLOCKING client");

        // As in Redis, a second MONITOR gets no reply.
        if (context.Session.Monitoring is null)
            context.Reply.Ok();
        context.Shared.Monitors.Add(context.Session);
    }

    private static void GetSlowCommands(CommandContext context)
    {
        if (context.Args.Count > 3)
            throw new CommandException(
                $"ERR unknown subcommand or wrong number of arguments for '{context.Args.Text(1)}'. Try SLOWLOG HELP.");
        long count = context.Args.Count == 2
            ? EntriesByDefault
            : context.Integer(2, -1, long.MaxValue, "ERR count should be greater than or equal to -1");

        List<SlowCommand> entries = context.Shared.SlowLog.Latest(count is < 0 or > int.MaxValue ? int.MaxValue : (int)count);
        ReplyWriter reply = context.Reply;
        reply.Array(entries.Count);
        foreach (SlowCommand entry in entries)
        {
            reply.Array(6);
            reply.Integer(entry.Id);
            reply.Integer(entry.UnixSeconds);
            reply.Integer(entry.Microseconds);
            reply.Array(entry.Words.Count);
            entry.Words.ForEach(reply.Bulk);
            reply.Bulk(entry.Address);
            reply.Bulk(entry.ClientName);
        }
    }

    private static void ResetSlowLog(CommandContext context)
    {
        context.Shared.SlowLog.Trim(0);
        context.Reply.Ok();
    }
}
