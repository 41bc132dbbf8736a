using ActorKv.Commands;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Snapshots;
using ActorKv.Resp;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Node.Commands;

/// <summary>The commands that save, rewrite and shut down.</summary>
/// <param name="exit">Ends the process, once the node is ready for that.</param>
internal sealed class PersistenceCommands(Persistence persistence, StatusView status, Shutdown shutdown, Action<StopOptions> exit)
{
    // The gRPC gateway gets these as RESP replies, which have nothing but their text.
    public const string SaveRunning = $"ERR {SnapshotCoordinator.AlreadySaving}";
    public const string RewriteRunning = "ERR Background append only file rewriting already in progress";
    public const string RewriteScheduled = "Background append only file rewriting scheduled";

    public CommandGroup Group => new(Family.Server,
    [
        new("save", 1, Admin | NoScript | NoMulti | Alone, NoKeys, context => context.Session.LaterReply = Save()),
        new("bgsave", -1, Admin | NoScript | Alone, NoKeys, BackgroundSave),
        new("bgrewriteaof", 1, Admin | NoScript | Alone, NoKeys, Rewrite),
        new("lastsave", 1, Loading | Stale | Fast | Dangerous | Alone, NoKeys,
            context => context.Reply.Integer(status.Saves.LastSaveSeconds))
            { Categories = ["admin"] },
        new("shutdown", -1, Admin | NoScript | Loading | Stale | NoMulti | Alone, NoKeys, Stop),
    ]);

    private static Action<ReplyWriter> Status(string text) => reply => reply.Status(text);

    private static Action<ReplyWriter> Error(string text) => reply => reply.Error(text);

    /// <summary>Inside a transaction the job's cut falls after it, so the answer is always that it is scheduled.</summary>
    private static void StartJob(
        CommandContext context, JobRecord record, Func<Task<JobStart>> start, Func<JobStart, Action<ReplyWriter>> answer)
    {
        if (record.StartedAt is not null)
        {
            answer(JobStart.AlreadyRunning)(context.Reply);
        }
        else if (context.Session.Transaction.IsRunning)
        {
            _ = start();
            answer(JobStart.Scheduled)(context.Reply);
        }
        else
        {
            context.Session.LaterReply = Answer();
        }

        async Task<Action<ReplyWriter>> Answer() => answer(await start());
    }

    private async Task<Action<ReplyWriter>> Save() =>
        await persistence.Save(preempts: false) is { } cause ? Error($"ERR {cause}") : Status("OK");

    private void BackgroundSave(CommandContext context)
    {
        if (context.Args.Count == 2 && context.Args.Is(1, "CANCEL"u8))
        {
            CancelBackgroundSave(context);
            return;
        }

        if (context.Args.Count > 2 || (context.Args.Count == 2 && !context.Args.Is(1, "SCHEDULE"u8)))
            throw new CommandException(Errors.Syntax);

        bool orSchedule = context.Args.Count == 2 || context.Session.Transaction.IsRunning;
        StartJob(context, status.Saves, () => persistence.BackgroundSave(orSchedule), start => start switch
        {
            JobStart.Started => Status("Background saving started"),
            JobStart.Scheduled => Status("Background saving scheduled"),
            JobStart.AlreadyRunning => Error(SaveRunning),
            _ =>
                Error(
                    "ERR Another child process is active (AOF?): can't BGSAVE right now. "
                    + "Use BGSAVE SCHEDULE in order to schedule a BGSAVE whenever possible."),
        });
    }

    /// <summary>The reply doesn't wait for the save's thread, which a stalled disk may hold up.</summary>
    private void CancelBackgroundSave(CommandContext context)
    {
        JobRecord saves = status.Saves;
        _ = persistence.EndBackgroundSave();
        context.Reply.Status(
            saves.StartedAt is not null ? "Background saving cancelled"
            : saves.IsScheduled ? "Scheduled background saving cancelled"
            : throw new CommandException("ERR Background saving is currently not in progress or scheduled"));
    }

    private void Rewrite(CommandContext context) => StartJob(context, status.Rewrites, persistence.Rewrite, start => start switch
    {
        JobStart.Started => Status("Background append only file rewriting started"),
        JobStart.Scheduled => Status(RewriteScheduled),
        _ => Error(RewriteRunning),
    });

    private void Stop(CommandContext context)
    {
        Request args = context.Args;
        HashSet<string> words = [.. Enumerable.Range(1, args.Count - 1).Select(at => args.Text(at).ToUpperInvariant())];
        if (words.SetEquals(["ABORT"]))
        {
            context.Reply.Status(shutdown.TryAbort() ? "OK" : throw new CommandException("ERR No shutdown in progress."));
            return;
        }

        if (!words.IsSubsetOf(["SAVE", "NOSAVE", "NOW", "FORCE"]) || words.IsSupersetOf(["SAVE", "NOSAVE"]))
            throw new CommandException(Errors.Syntax);
        bool? save = words.Contains("SAVE") ? true : words.Contains("NOSAVE") ? false : null;
        context.Session.LaterReply = Stop(new StopOptions(save, Force: words.Contains("FORCE"), Now: words.Contains("NOW")));
    }

    private async Task<Action<ReplyWriter>> Stop(StopOptions options)
    {
        if (await shutdown.Prepare(options) is not null)
            return Error("ERR Errors trying to SHUTDOWN. Check logs.");

        // Success has no reply: the connection closes with the process.
        exit(options);
        return await new TaskCompletionSource<Action<ReplyWriter>>().Task;
    }
}
