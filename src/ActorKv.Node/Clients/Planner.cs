using ActorKv.Commands;
using ActorKv.Commands.Transactions;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Ordering;
using ActorKv.Resp;

namespace ActorKv.Node.Clients;

internal enum Planned
{
    /// <summary>The batch may take more.</summary>
    Added,

    /// <summary>The batch must finish before the client's next request is looked at.</summary>
    AddedAsLast,

    /// <summary>The request must wait for the batch so far to finish.</summary>
    NotYet,
}

/// <summary>Turns clients' requests into a batch's steps. One per thread.</summary>
/// <param name="context">For the commands that need no shard, which run here.</param>
internal sealed class Planner(
    CommandTable table, CommandContext context, RequestChecks checks, BatchPool batches, PipelineServices services)
{
    private readonly SharedState _shared = context.Shared;

    public PipelineServices Services => services;

    public BatchPool Batches => batches;

    /// <summary>Null outside a cluster.</summary>
    public RouteCheck? Routing { get; } = context.Shared.Router is { } router ? new(router, services.Environment.Clock) : null;

    public CallRecorder Recorder { get; } = new(services.Environment, context.Shared.SlowLog, context.Shared.Errors);

    /// <summary>For this thread's pipelines to use, and leave empty.</summary>
    public ReplyWriter Scratch { get; } = new();

    public Planned Add(Batch batch, Session session, in Request request)
    {
        if (!table.TryResolve(request, out Command? command, out string? error))
        {
            session.IsClosing |= command is null && IsHttp(request);
            return session.IsClosing ? Planned.AddedAsLast : Refuse(batch, session, command, error);
        }

        session.LastCommand = command;
        if (RequestChecks.AccessRefusal(session, command, request) is { } denial)
            return Refuse(batch, session, command, denial);
        RouteVerdict route = Routing?.Check(session, command, request) ?? RouteVerdict.Here;
        if (route.MustWait)
            return Postpone(batch, session, Routing!.AwaitChange);
        if (route.Error is { } elsewhere)
            return Redirect(batch, session, command, elsewhere);
        Phase phase = checks.PhaseFor(command);
        if (checks.StateRefusal(session, command, request, phase) is { } refusal)
            return Refuse(batch, session, command, refusal);
        if (phase != Phase.Serving && !command.Has(Traits.Loading | Traits.Local))
            return PostponeDuring(phase, batch, session);
        if (_shared.Pause.IsOn && _shared.Pause.Stops(command, request, session, _shared.Scripts))
            return Postpone(batch, session, _shared.Pause.AwaitEnd);

        Transaction transaction = session.Transaction;
        if (transaction.IsOpen && !command.Has(Traits.NotQueued))
        {
            // Earlier commands of the batch may yet free memory.
            if (command.Has(Traits.DenyOom) && services.Sequencer.MemoryLimit is { IsFull: true })
                return batch.Plan.Shards != 0 ? Planned.NotYet : Refuse(batch, session, command, Errors.OutOfMemory);
            transaction.Queue(command, request);
            return Answer(batch, session, static reply => reply.Status("QUEUED"));
        }

        if (command.Has(Traits.Alone | Traits.Blocking) && !batch.Steps.IsEmpty)
            return Planned.NotYet;

        if (command == TransactionCommands.Exec && transaction is { IsOpen: true, IsSpoiled: false })
            return AddTransaction(batch, session, request);
        if (command.Has(Traits.Local) || (command.Has(Traits.Alone) && command.Keys == default))
            return RunNow(batch, session, command, request);

        int first = batch.Steps.Length;
        if (command.Has(Traits.Blocking))
        {
            batch.Plan.AddBlocking(command, request, session.Database, session.Resp3);
            batches.AnnounceAwaitedKeys(batch);
        }
        else
        {
            batch.Plan.Add(command, request, session.Database, session.Resp3);
        }

        batch.Plan.Steps[first].IsSilent = TakeSilence(session);
        batch.Plan.Steps[first].WritesAdmitted = command.Has(Traits.MayWrite) && checks.TakesWrites;
        return command.Has(Traits.Alone | Traits.Flush | Traits.Blocking) ? Planned.AddedAsLast : Planned.Added;
    }

    public static Planned Answer(Batch batch, Session session, Action<ReplyWriter> write)
    {
        ReplyWriter reply = batch.AnsweredPart.Writer;
        reply.Resp3 = session.Resp3;
        write(reply);
        batch.Plan.AddAnswered(TakeSilence(session));
        return Planned.Added;
    }

    /// <summary>A web page can make a browser send this to a local port, with commands in the body.</summary>
    private static bool IsHttp(in Request request) => request.Is(0, "POST"u8) || request.Is(0, "Host:"u8);

    private static bool TakeSilence(Session session)
    {
        if (session.RepliesToSkip == 0)
            return session.RepliesOff;
        session.RepliesToSkip--;
        return true;
    }

    private static Planned Postpone(Batch batch, Session session, Func<Task> wait)
    {
        session.LaterReply = batch.Steps.IsEmpty ? session.RetryAfter(wait()) : null;
        return Planned.NotYet;
    }

    private Planned PostponeDuring(Phase phase, Batch batch, Session session) =>
        Postpone(batch, session, () => checks.AwaitEndOf(phase));

    /// <summary>Unlike other refusals of EXEC, this is no EXECABORT, so that a client can follow it.</summary>
    private Planned Redirect(Batch batch, Session session, Command command, string error)
    {
        if (command != TransactionCommands.Exec)
            return Refuse(batch, session, command, error);
        Recorder.Tally.CountRejection(command);
        session.Transaction.Discard();
        return Answer(batch, session, reply => reply.Error(error));
    }

    private Planned Refuse(Batch batch, Session session, Command? command, string error)
    {
        if (command is not null)
            Recorder.Tally.CountRejection(command);
        if (command == TransactionCommands.Exec)
        {
            session.Transaction.Discard();
            error =
                $"EXECABORT Transaction discarded because of: "
                + $"{(error.StartsWith("ERR ", StringComparison.Ordinal) ? error[4..] : error)}";
        }

        session.Transaction.IsSpoiled = session.Transaction.IsOpen;
        return Answer(batch, session, reply => reply.Error(error));
    }

    private Planned RunNow(Batch batch, Session session, Command command, in Request request)
    {
        context.Session = session;
        context.Database = session.Database;
        context.Effects = batch.AnsweredPart.Effects;
        context.Reply = batch.AnsweredPart.Writer;
        context.Reply.Resp3 = session.Resp3;
        long start = _shared.Clock.GetTimestamp();
        bool succeeded = context.Run(command, request);
        Recorder.Record(command, request, session, _shared.Clock.GetTimestamp() - start, succeeded);

        // A later reply comes after the batch has handed out what it has for others, so this needs a step of its own.
        if (ShowToMonitors(batch, session, command, request) && session.LaterReply is not null)
            batch.Plan.AddAnswered(isSilent: true);
        if (session.LaterReply is not null)
            return Planned.AddedAsLast;

        // A subscription's confirmation is a push, which CLIENT REPLY does not silence.
        batch.Plan.AddAnswered(TakeSilence(session) && !command.Has(Traits.PubSub));
        return session.IsClosing ? Planned.AddedAsLast : Planned.Added;
    }

    /// <summary>The line leaves with the next step that is answered here. False if there are no monitors.</summary>
    private bool ShowToMonitors(Batch batch, Session session, Command command, in Request request)
    {
        if (_shared.Monitors.IsEmpty)
            return false;
        context.Effects = batch.AnsweredPart.Effects;
        _shared.Monitors.Show(context, command, request, session.Database, session.Address);
        return true;
    }

    private Planned AddTransaction(Batch batch, Session session, in Request request)
    {
        Transaction transaction = session.Transaction;

        // Without watches, permissions to check or commands that use the session, each shard can do its share alone.
        bool usesSession = transaction.Watcher is not null || session.IsRestricted
            || transaction.Commands.Exists(static command => command.Has(Traits.Local | Traits.Alone | Traits.Flush));
        ulong watched = 0;
        foreach ((_, Keyspace.Key key) in transaction.WatchedKeys)
            watched |= 1UL << batch.Plan.ShardOf(key.Hash);

        int head = batch.Steps.Length;
        int database = usesSession ? Step.FromSession : session.Database;
        var exec = new Step
        {
            Role = StepRole.Transaction,
            Command = TransactionCommands.Exec,
            Request = transaction.Commands.Count,
            Database = database,
            Resp3 = session.Resp3,
            IsSilent = TakeSilence(session),
        };
        batch.Plan.AddOnShards(ref exec, watched);
        for (int i = 0; i < transaction.Commands.Count; i++)
        {
            // Clients that the transaction unblocks are served in its last step, and a scattered write is propagated after its
            // steps.
            bool endsWithWrite = i == transaction.Commands.Count - 1 && transaction.Commands[i].Has(Traits.Write);
            batch.Plan.Add(transaction.Commands[i], transaction.Requests[i], database, session.Resp3, keepWhole: endsWithWrite);
        }

        batch.Plan.Steps[head].Followers = batch.Steps.Length - head - 1;
        bool isAdmitted = transaction.Commands.Exists(static command => command.Has(Traits.Write)) || checks.TakesWrites;
        foreach (ref Step step in batch.Plan.Steps[head..])
            step.WritesAdmitted = isAdmitted;
        if (ShowToMonitors(batch, session, TransactionCommands.Exec, request))
            batch.Plan.AddAnswered(isSilent: true);

        transaction.Close();
        transaction.IsRunning = usesSession;
        if (usesSession)
            batch.Plan.KeepTogether();
        return usesSession ? Planned.AddedAsLast : Planned.Added;
    }
}
