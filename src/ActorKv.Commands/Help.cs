namespace ActorKv.Commands;

/// <summary>The HELP subcommand, made from the table.</summary>
internal static class Help
{
    public static Command For(string container, string[]? categories = null) =>
        new($"{container}|help", 2, Loading | Stale | Local, NoKeys, context => List(context, container))
            { Categories = categories };

    private static void List(CommandContext context, string container)
    {
        IReadOnlyList<Command> subcommands = context.Command.Container!.Subcommands;
        context.Reply.Array(1 + subcommands.Count);
        context.Reply.Status($"{container.ToUpperInvariant()} <subcommand> [<arg> [value] [opt] ...]. Subcommands are:");
        foreach (Command subcommand in subcommands)
            context.Reply.Status(subcommand.Name[(container.Length + 1)..].ToUpperInvariant());
    }
}
