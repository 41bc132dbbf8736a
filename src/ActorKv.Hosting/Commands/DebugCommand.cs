using ActorKv.Commands;
using ActorKv.Commands.Blocking;
using ActorKv.Hosting.Gateway;
using ActorKv.Hosting.Settings;
using ActorKv.Node;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Ordering;
using ActorKv.Node.Recovery;
using ActorKv.Node.Shards;
using ActorKv.Resp;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Hosting.Commands;

/// <summary>DEBUG. As in Redis, it is one command in the table, whatever its first argument.</summary>
internal sealed class DebugCommand(Sequencer sequencer, NodeLifecycle lifecycle, ActiveExpiry expiry, TimeProvider clock, LiveSettings settings, Reloader reloader)
{
    private static readonly string[] HelpLines =
    [
        "DEBUG <subcommand> [<arg> ...]. Subcommands are:",
        "LOADAOF",
        "    Sync the AOF, then replace the data in memory with what it holds.",
        "OBJECT <key>",
        "    Show a value's encoding, its size in a snapshot and its idle time.",
        "RELOAD",
        "    Save a snapshot, then replace the data in memory with what it holds.",
        "SET-ACTIVE-EXPIRE <0|1>",
        "    With 0, an expired key stays until a command reaches it.",
        "SLEEP <seconds>",
        "    Make every client wait. The time may have a fraction.",
        "HELP",
        "    Show this text.",
    ];

    public CommandGroup Group => new(Family.Server, [new("debug", -2, Admin | NoScript | Loading | Stale | Alone, NoKeys, Debug)]);

    private static async Task<Action<ReplyWriter>> Answer(Task<string?> reloading) => await reloading is { } cause
        ? reply => reply.Error($"ERR Nothing was reloaded: {cause}")
        : reply => reply.Ok();

    private void Debug(CommandContext context)
    {
        if ((settings.Current.EnableDebugCommand, context.Session) is not ((DebugAccess.Yes, _) or (DebugAccess.Local, Client { IsLocal: true })))
        {
            throw new CommandException("ERR DEBUG command not allowed. If the enable-debug-command option is set to \"local\", you can run it "
                + "from a local connection, otherwise you need to set this option in the configuration file, and then restart the server.");
        }

        string name = CommandTable.Echo(context.Args[1]);
        switch (name.ToUpperInvariant(), context.Args.Count)
        {
            case ("HELP", 2):
                context.Reply.Array(HelpLines.Length);
                Array.ForEach(HelpLines, context.Reply.Status);
                break;
            case ("SLEEP", 3):
                Sleep(context);
                break;
            case ("SET-ACTIVE-EXPIRE", 3):
                expiry.IsOn = context.Integer(2) != 0;
                context.Reply.Ok();
                break;
            case ("OBJECT", 3):
                CheckMayAnswerLater(context);
                context.Session.LaterReply = DebugObject.Describe(sequencer, context.Args[2].ToArray(), context.Database);
                break;
            case ("RELOAD", 2):
                Reload(context, reloader.FromSnapshot);
                break;
            case ("LOADAOF", 2):
                Reload(context, reloader.FromAof);
                break;
            default:
                throw new CommandException($"ERR unknown subcommand or wrong number of arguments for '{name}'. Try DEBUG HELP.");
        }
    }

    private void Sleep(CommandContext context)
    {
        sequencer.SuspendDispatch();
        Alarm.Sleep(clock, context.SleepTime(2));
        sequencer.ResumeDispatch();
        context.Reply.Ok();
    }

    private void Reload(CommandContext context, Func<Task<string?>> start)
    {
        CheckMayAnswerLater(context);
        context.Session.LaterReply = Answer(start());
    }

    private void CheckMayAnswerLater(CommandContext context)
    {
        if (context.Session.Transaction.IsRunning)
            throw new CommandException("ERR Command not allowed inside a transaction");
        if (lifecycle.IsLoading)
            throw new CommandException("LOADING Redis is loading the dataset in memory");
    }
}
