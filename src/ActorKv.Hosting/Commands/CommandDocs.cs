using ActorKv.Commands;
using ActorKv.Resp;

namespace ActorKv.Hosting.Commands;

/// <summary>The reply to COMMAND DOCS: what the table knows of each command, in words.</summary>
internal static class CommandDocs
{
    public static void Write(ReplyWriter reply, IReadOnlyList<Command> commands)
    {
        reply.Map(commands.Count);
        foreach (Command command in commands)
        {
            reply.Bulk(command.Name);
            reply.Map(command.Subcommands.Count > 0 ? 3 : 2);
            foreach (string text in (string[])["summary", Summary(command), "group", GroupOf(command)])
                reply.Bulk(text);
            if (command.Subcommands.Count == 0)
                continue;
            reply.Bulk("subcommands");
            Write(reply, command.Subcommands);
        }
    }

    /// <summary>Under Redis's names, by which <c>help @group</c> finds commands in redis-cli.</summary>
    private static string GroupOf(Command command) => command.Family switch
    {
        Family.Keyspace => "generic",
        Family.SortedSet => "sorted-set",
        Family.Transaction => "transactions",
        var family => family.ToString().ToLowerInvariant(),
    };

    private static string Summary(Command command)
    {
        if (command.Handler is null)
            return "Takes a subcommand.";
        int count = Math.Abs(command.Arity) - (command.Container is null ? 1 : 2);
        string effect = command.Has(Traits.Write) ? "Changes data. " : command.Has(Traits.ReadOnly) ? "Reads data. " : "";
        return $"{effect}Takes {count}{(command.Arity < 0 ? " or more" : "")} "
            + $"argument{(count == 1 && command.Arity > 0 ? "" : "s")}.";
    }
}
