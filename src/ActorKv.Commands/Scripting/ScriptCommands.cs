namespace ActorKv.Commands.Scripting;

/// <summary>SCRIPT and FUNCTION.</summary>
internal static class ScriptCommands
{
    public static CommandGroup Group { get; } = new(Family.Scripting,
    [
        new("script", -2, None, NoKeys, null) { Subcommands = [new("script|flush", -2, NoScript | WholeKeyspace, NoKeys, FlushScripts)] },
        new("function", -2, None, NoKeys, null)
        {
            Subcommands = [new("function|flush", -2, Write | NoScript | WholeKeyspace, NoKeys, FlushLibraries)],
        },
    ]);

    private static void FlushScripts(CommandContext context)
    {
        context.Shared.Scripts.Scripts.Clear();
        context.Reply.Ok();
    }

    private static void FlushLibraries(CommandContext context)
    {
        context.Shared.Scripts.Libraries.Clear();
        context.CountChanges(1);
        context.Reply.Ok();
    }
}
