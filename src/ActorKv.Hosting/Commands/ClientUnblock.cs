using ActorKv.Commands;
using ActorKv.Hosting.Gateway;

namespace ActorKv.Hosting.Commands;

/// <summary>CLIENT UNBLOCK. It holds every shard, so the wait ends either by it or by an element, never by both.</summary>
internal static class ClientUnblock
{
    public static void Run(CommandContext context, ClientList clients)
    {
        if (context.Args.Count > 4)
            throw new CommandException(
                $"ERR unknown subcommand or wrong number of arguments for '{context.Args.Text(1)}'. Try CLIENT HELP.");
        bool withError = context.Args.Count == 4 && !context.Args.Is(3, "TIMEOUT"u8);
        if (withError && !context.Args.Is(3, "ERROR"u8))
            throw new CommandException("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR");

        long id = context.Integer(2);
        string? error = withError ? "UNBLOCKED client unblocked via CLIENT UNBLOCK" : null;
        context.Reply.Flag(clients.Find(id)?.Waiter is { } waiter && context.Shared.Blocked.GiveUp(context, waiter, error));
    }
}
