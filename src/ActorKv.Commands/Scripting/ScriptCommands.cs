namespace ActorKv.Commands.Scripting;

/// <summary>
/// EVAL, FCALL and SCRIPT. A script may touch any key, so it holds every shard. Its writes are propagated in its place.
/// </summary>
internal static class ScriptCommands
{
    private const Traits Runs = NoScript | Stale | WholeKeyspace;

    public static CommandGroup Group { get; } = new(Family.Scripting,
    [
        new("eval", -3, Runs | MayWrite, CountedKeys(2), Evaluate),
        new("eval_ro", -3, Runs | ReadOnly, CountedKeys(2), Evaluate),
        new("evalsha", -3, Runs | MayWrite, CountedKeys(2), EvaluateCached),
        new("evalsha_ro", -3, Runs | ReadOnly, CountedKeys(2), EvaluateCached),
        new("fcall", -3, Runs | MayWrite, CountedKeys(2), CallFunction),
        new("fcall_ro", -3, Runs | ReadOnly, CountedKeys(2), CallFunction),
        new("script", -2, None, NoKeys, null)
        {
            Subcommands =
            [
                new("script|load", 3, NoScript | Stale | WholeKeyspace, NoKeys, Load),
                new("script|exists", -3, NoScript | WholeKeyspace, NoKeys, Exists),
                new("script|flush", -2, NoScript | WholeKeyspace, NoKeys, Flush),
                new("script|kill", 2, NoScript | Alone | EndsScript | AllowBusy, NoKeys,
                    context => Kill(context, isFunction: false)),
                new("script|debug", 3, NoScript | Local, NoKeys, Debug),
                Help.For("script"),
            ],
        },
    ]);

    public static void Kill(CommandContext context, bool isFunction)
    {
        context.Shared.Scripts.Current.Kill(isFunction);
        context.Reply.Ok();
    }

    public static bool HasValidFlushMode(CommandContext context) =>
        context.Args.Count == 2 || (context.Args.Count == 3 && (context.Args.Is(2, "SYNC"u8) || context.Args.Is(2, "ASYNC"u8)));

    private static int KeyCount(CommandContext context, string? notInteger = null) => context.Integer(2, notInteger) switch
    {
        < 0 => throw new CommandException("ERR Number of keys can't be negative"),
        var count when count > context.Args.Count - 3 =>
            throw new CommandException("ERR Number of keys can't be greater than number of args"),
        var count => (int)count,
    };

    private static void Evaluate(CommandContext context)
    {
        (ScriptHost host, int keyCount) = (context.Shared.Scripts, KeyCount(context));

        // An old AOF's EVALSHA may name any script that came before it.
        host.Current.Execute(
            context, host.Cache.Add(context.Args[1], isEvictable: !context.IsReplay), keyCount, isFunction: false);
    }

    private static void EvaluateCached(CommandContext context)
    {
        (ScriptHost host, int keyCount) = (context.Shared.Scripts, KeyCount(context));
        Script script = host.Cache.Find(context.Args[1])
            ?? throw new CommandException("NOSCRIPT No matching script. Please use EVAL.");
        host.Current.Execute(context, script, keyCount, isFunction: false);
    }

    private static void CallFunction(CommandContext context)
    {
        ScriptHost host = context.Shared.Scripts;
        Script function = host.Libraries.FindFunction(context.Args.Text(1))
            ?? throw new CommandException("ERR Function not found");
        host.Current.Execute(context, function, KeyCount(context, "ERR Bad number of keys provided"), isFunction: true);
    }

    private static void Load(CommandContext context) =>
        context.Reply.Bulk(context.Shared.Scripts.Cache.Add(context.Args[2], isEvictable: false).Name);

    private static void Exists(CommandContext context)
    {
        context.Reply.Array(context.Args.Count - 2);
        for (int at = 2; at < context.Args.Count; at++)
            context.Reply.Flag(context.Shared.Scripts.Cache.Find(context.Args[at]) is not null);
    }

    private static void Flush(CommandContext context)
    {
        if (!HasValidFlushMode(context))
            throw new CommandException("ERR SCRIPT FLUSH only support SYNC|ASYNC option");
        context.Shared.Scripts.Cache.Clear();
        context.Reply.Ok();
    }

    private static void Debug(CommandContext context)
    {
        if (!context.Args.Is(2, "NO"u8))
            throw new CommandException("ERR ActorKv has no script debugger; only SCRIPT DEBUG NO is accepted");
        context.Reply.Ok();
    }
}
