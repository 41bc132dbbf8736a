using ActorKv.Commands;
using ActorKv.Commands.Scripting;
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

/// <summary>Turns clients' requests into a batch's steps, with the checks that Redis makes before it runs a command. One per thread.</summary>
internal sealed class Planner(StorageNode node, CommandTable table)
{
    private const int IdleBatches = 256;

    private readonly CommandContext _context = new(node.Shards.Shards, node.Shards.Shared);
    private readonly ScriptRun _script = node.Shards.Shared.Scripts.Current;
    private readonly Stack<Batch> _idle = new();

    public StorageNode Node => node;

    /// <summary>Null outside a cluster.</summary>
    public RouteCheck? Routing { get; } = node.Shards.Shared.Router is { } router ? new(router, node.Environment.Clock) : null;

    public CallRecorder Recorder { get; } = new(node);

    /// <summary>For this thread's pipelines to use, and leave empty.</summary>
    public ReplyWriter Scratch { get; } = new();

    private bool TakesWrites => node.Status.WriteRefusal(node.Environment.Settings) is null;

    public Batch Rent() => _idle.TryPop(out Batch? batch) ? batch : new Batch(node.Shards.Count) { Budget = node.RepliesBeingMade };

    public void Return(Batch batch)
    {
        CountInterest(batch, -1);
        batch.Clear();
        if (_idle.Count < IdleBatches)
            _idle.Push(batch);
    }

    public Planned Add(Batch batch, Session session, in Request request)
    {
        if (!table.TryResolve(request, out Command? command, out string? error))
        {
            session.IsClosing |= command is null && IsHttp(request);
            return session.IsClosing ? Planned.AddedAsLast : Refuse(batch, session, command, error);
        }

        session.LastCommand = command;
        if (AccessRefusal(session, command, request) is { } denial)
            return Refuse(batch, session, command, denial);
        if (Routing?.Refusal(session, command, request) is { } elsewhere)
            return elsewhere == RouteCheck.Later ? Postpone(batch, session, Routing.AwaitChange) : Redirect(batch, session, command, elsewhere);
        Phase phase = command.Has(Traits.EndsScript) && _script.IsRunning ? Phase.Serving : node.Lifecycle.Phase;
        if (StateRefusal(session, command, request, phase) is { } refusal)
            return Refuse(batch, session, command, refusal);
        if (phase != Phase.Serving && !command.Has(Traits.Loading | Traits.Local))
            return PostponeDuring(phase, batch, session);
        if (_context.Shared.Pause.IsOn && _context.Shared.Pause.Stops(command, request, session, _context.Shared.Scripts))
            return Postpone(batch, session, _context.Shared.Pause.AwaitEnd);

        Transaction transaction = session.Transaction;
        if (transaction.IsOpen && !command.Has(Traits.NotQueued))
        {
            // Earlier commands of the batch may yet free memory.
            if (command.Has(Traits.DenyOom) && node.Sequencer.MemoryLimit is { IsFull: true })
                return batch.Shards != 0 ? Planned.NotYet : Refuse(batch, session, command, Errors.OutOfMemory);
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
            batch.AddBlocking(command, request, session.Database, session.Resp3);
            CountInterest(batch, 1);
        }
        else
        {
            batch.Add(command, request, session.Database, session.Resp3);
        }

        batch.Steps[first].IsSilent = TakeSilence(session);
        batch.Steps[first].WritesAdmitted = command.Has(Traits.MayWrite) && TakesWrites;
        return command.Has(Traits.Alone | Traits.Flush | Traits.Blocking) ? Planned.AddedAsLast : Planned.Added;
    }

    public static Planned Answer(Batch batch, Session session, Action<ReplyWriter> write)
    {
        ReplyWriter reply = batch.AnsweredPart.Writer;
        reply.Resp3 = session.Resp3;
        write(reply);
        batch.AddAnswered(TakeSilence(session));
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

    /// <summary>EXEC stands for the commands that were queued, perhaps before the node's state changed.</summary>
    private static bool AllHave(Traits trait, Session session, Command command) => command == TransactionCommands.Exec
        ? session.Transaction.Commands.TrueForAll(queued => queued.Has(trait))
        : command.Has(trait);

    private Planned PostponeDuring(Phase phase, Batch batch, Session session) =>
        Postpone(batch, session, () => node.Lifecycle.AwaitEndOf(phase));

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
            error = $"EXECABORT Transaction discarded because of: {(error.StartsWith("ERR ", StringComparison.Ordinal) ? error[4..] : error)}";
        }

        session.Transaction.IsSpoiled = session.Transaction.IsOpen;
        return Answer(batch, session, reply => reply.Error(error));
    }

    /// <summary>Interest starts before the command has its place in the order, so that no later write can miss it.</summary>
    private void CountInterest(Batch batch, int count)
    {
        foreach (ulong keyHash in batch.AwaitedKeys)
            node.Shards.Shared.Blocked.Interest.Add(keyHash, count);
    }

    private static string? AccessRefusal(Session session, Command command, in Request request)
    {
        if (session.NeedsAuthentication && !command.Has(Traits.NoAuth))
            return "NOAUTH Authentication required.";
        if (command.Has(Traits.NoMulti) && session.Transaction.IsOpen)
            return "ERR Command not allowed inside a transaction";
        return session.Forbids(command, request, session.Transaction.IsOpen ? CallSite.Multi : CallSite.TopLevel) is { } denial
            ? $"NOPERM {denial}"
            : null;
    }

    private string? StateRefusal(Session session, Command command, in Request request, Phase phase)
    {
        if (session.Subscriptions.Total > 0 && !session.Resp3 && !command.Has(Traits.WhileSubscribed))
            return $"ERR Can't execute '{command.Name}': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context";
        if (session.Monitoring is not null && command.Has(Traits.ReadOnly | Traits.Write | Traits.MayWrite))
            return "ERR Replica can't interact with the keyspace";
        if (phase is Phase.Starting or Phase.Loading && !AllHave(Traits.Loading, session, command))
            return "LOADING Redis is loading the dataset in memory";
        if (node.Status.IsStale && !AllHave(Traits.Stale, session, command))
            return "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.";
        if (_script.IsRunning && node.Shards.Shared.Scripts.BusyRefusal(command, request) is { } busy)
            return busy;

        bool writes = command == TransactionCommands.Exec
            ? session.Transaction.Commands.Exists(static queued => queued.Has(Traits.Write))
            : command.Has(Traits.Write);
        return writes ? node.Status.WriteRefusal(node.Environment.Settings) : null;
    }

    private Planned RunNow(Batch batch, Session session, Command command, in Request request)
    {
        _context.Session = session;
        _context.Database = session.Database;
        _context.Effects = batch.AnsweredPart.Effects;
        _context.Reply = batch.AnsweredPart.Writer;
        _context.Reply.Resp3 = session.Resp3;
        long start = _context.Shared.Clock.GetTimestamp();
        bool succeeded = _context.Run(command, request);
        Recorder.Record(command, request, session, _context.Shared.Clock.GetTimestamp() - start, succeeded);

        // A later reply comes after the batch has handed out what it has for others, so this needs a step of its own.
        if (ShowToMonitors(batch, session, command, request) && session.LaterReply is not null)
            batch.AddAnswered(isSilent: true);
        if (session.LaterReply is not null)
            return Planned.AddedAsLast;

        // A subscription's confirmation is a push, which CLIENT REPLY does not silence.
        batch.AddAnswered(TakeSilence(session) && !command.Has(Traits.PubSub));
        return session.IsClosing ? Planned.AddedAsLast : Planned.Added;
    }

    /// <summary>The line leaves with the next step that is answered here. False if there are no monitors.</summary>
    private bool ShowToMonitors(Batch batch, Session session, Command command, in Request request)
    {
        if (_context.Shared.Monitors.IsEmpty)
            return false;
        _context.Effects = batch.AnsweredPart.Effects;
        _context.Shared.Monitors.Show(_context, command, request, session.Database, session.Address);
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
            watched |= 1UL << batch.ShardOf(key.Hash);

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
        batch.AddOnShards(ref exec, watched);
        for (int i = 0; i < transaction.Commands.Count; i++)
        {
            // Clients that the transaction unblocks are served in its last step, and a scattered write is logged after its steps.
            bool endsWithWrite = i == transaction.Commands.Count - 1 && transaction.Commands[i].Has(Traits.Write);
            batch.Add(transaction.Commands[i], transaction.Requests[i], database, session.Resp3, keepWhole: endsWithWrite);
        }

        batch.Steps[head].Followers = batch.Steps.Length - head - 1;
        bool isAdmitted = transaction.Commands.Exists(static command => command.Has(Traits.Write)) || TakesWrites;
        foreach (ref Step step in batch.Steps[head..])
            step.WritesAdmitted = isAdmitted;
        if (ShowToMonitors(batch, session, TransactionCommands.Exec, request))
            batch.AddAnswered(isSilent: true);

        transaction.Close();
        transaction.IsRunning = usesSession;
        batch.IsMultiShard |= usesSession;
        return usesSession ? Planned.AddedAsLast : Planned.Added;
    }
}
