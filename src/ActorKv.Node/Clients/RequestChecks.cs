using ActorKv.Commands;
using ActorKv.Commands.Scripting;
using ActorKv.Commands.Transactions;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Monitoring;
using ActorKv.Node.Ordering;
using ActorKv.Resp;

namespace ActorKv.Node.Clients;

/// <summary>The checks that Redis makes before it runs a command. Each gives the error, or null.</summary>
internal sealed class RequestChecks(NodeLifecycle lifecycle, StatusView status, WriteGate writes, ScriptHost scripts)
{
    public bool TakesWrites => writes.Refusal is null;

    /// <summary>A script that keeps the node from leaving a phase must be stoppable in that phase.</summary>
    public Phase PhaseFor(Command command) =>
        command.Has(Traits.EndsScript) && scripts.Current.IsRunning ? Phase.Serving : lifecycle.Phase;

    public Task AwaitEndOf(Phase phase) => lifecycle.AwaitEndOf(phase);

    public static string? AccessRefusal(Session session, Command command, in Request request)
    {
        if (session.NeedsAuthentication && !command.Has(Traits.NoAuth))
            return "NOAUTH Authentication required.";
        if (command.Has(Traits.NoMulti) && session.Transaction.IsOpen)
            return "ERR Command not allowed inside a transaction";
        return session.Forbids(command, request, session.Transaction.IsOpen ? CallSite.Multi : CallSite.TopLevel) is { } denial
            ? $"NOPERM {denial}"
            : null;
    }

    public string? StateRefusal(Session session, Command command, in Request request, Phase phase)
    {
        if (session.Subscriptions.Total > 0 && !session.Resp3 && !command.Has(Traits.WhileSubscribed))
            return $"ERR Can't execute '{command.Name}': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context";
        if (session.Monitoring is not null && command.Has(Traits.ReadOnly | Traits.Write | Traits.MayWrite))
            return "ERR Replica can't interact with the keyspace";
        if (phase is Phase.Starting or Phase.Loading && !AllHave(Traits.Loading, session, command))
            return "LOADING Redis is loading the dataset in memory";
        if (status.Role.IsStale && !AllHave(Traits.Stale, session, command))
            return "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.";
        if (scripts.Current.IsRunning && scripts.BusyRefusal(command, request) is { } busy)
            return busy;

        bool isWrite = command == TransactionCommands.Exec
            ? session.Transaction.Commands.Exists(static queued => queued.Has(Traits.Write))
            : command.Has(Traits.Write);
        return isWrite ? writes.Refusal : null;
    }

    /// <summary>EXEC stands for the commands that were queued, perhaps before the node's state changed.</summary>
    private static bool AllHave(Traits trait, Session session, Command command) => command == TransactionCommands.Exec
        ? session.Transaction.Commands.TrueForAll(queued => queued.Has(trait))
        : command.Has(trait);
}
