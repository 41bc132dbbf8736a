namespace ActorKv.Commands.Transactions;

/// <summary>MULTI and its kin. A transaction that may run is laid out by the node, so EXEC's handler only refuses.</summary>
internal static class TransactionCommands
{
    public static Command Exec { get; } = new("exec", 1, NoScript | Loading | Stale | Local | NotQueued, NoKeys, RefuseExec);

    public static CommandGroup Group { get; } = new(Family.Transaction,
    [
        new("multi", 1, NoScript | Loading | Stale | Fast | Local | NotQueued | AllowBusy, NoKeys, Multi),
        Exec,
        new("discard", 1, NoScript | Loading | Stale | Fast | Local | NotQueued | AllowBusy, NoKeys, Discard),
        new("watch", -2, NoScript | Loading | Stale | Fast | Alone | NotQueued | NotAUse | AllowBusy, AllKeys, Watch)
            { KeyFlags = RO },
        new("unwatch", 1, NoScript | Loading | Stale | Fast | Local | AllowBusy, NoKeys, Unwatch),
    ]);

    private static void Multi(CommandContext context)
    {
        if (context.Session.Transaction.IsOpen)
            throw new CommandException("ERR MULTI calls can not be nested");
        context.Session.Transaction.IsOpen = true;
        context.Reply.Ok();
    }

    private static void RefuseExec(CommandContext context)
    {
        if (!context.Session.Transaction.IsOpen)
            throw new CommandException("ERR EXEC without MULTI");
        context.Session.Transaction.Discard();
        throw new CommandException("EXECABORT Transaction discarded because of previous errors.");
    }

    private static void Discard(CommandContext context)
    {
        if (!context.Session.Transaction.IsOpen)
            throw new CommandException("ERR DISCARD without MULTI");
        context.Session.Transaction.Discard();
        context.Reply.Ok();
    }

    private static void Watch(CommandContext context)
    {
        Transaction transaction = context.Session.Transaction;
        if (transaction.IsOpen)
            throw new CommandException("ERR WATCH inside MULTI is not allowed");
        for (int key = 1; key < context.Args.Count; key++)
            transaction.Watch(context.Open(key));
        context.Reply.Ok();
    }

    private static void Unwatch(CommandContext context)
    {
        context.Session.Transaction.Unwatch();
        context.Reply.Ok();
    }
}
