using System.Text;
using ActorKv.Resp;

namespace ActorKv.Commands.Scripting;

/// <summary>FUNCTION. A subcommand that changes the libraries is propagated as it came.</summary>
internal static class FunctionCommands
{
    public const Traits Reads = NoScript | WholeKeyspace;

    /// <summary>DUMP and RESTORE need the RDB format, so they come from a layer that knows it.</summary>
    public static CommandGroup GroupWith(params Command[] transfers) => new(Family.Scripting,
    [
        new("function", -2, None, NoKeys, null)
        {
            Subcommands =
            [
                new("function|load", -3, Reads | Write | DenyOom, NoKeys, Load),
                new("function|delete", 3, Reads | Write, NoKeys, Delete),
                new("function|flush", -2, Reads | Write, NoKeys, Flush),
                new("function|list", -2, Reads, NoKeys, List),
                new("function|stats", 2, NoScript | Alone | AllowBusy, NoKeys, Statistics),
                new("function|kill", 2, NoScript | Alone | EndsScript | AllowBusy, NoKeys,
                    context => ScriptCommands.Kill(context, isFunction: true)),
                .. transfers,
                Help.For("function"),
            ],
        },
    ]);

    public static void CheckMostArguments(CommandContext context, int most)
    {
        if (context.Args.Count > most)
            throw new CommandException(
                $"ERR unknown subcommand or wrong number of arguments for '{context.Args.Text(1)}'. Try FUNCTION HELP.");
    }

    private static void Load(CommandContext context)
    {
        Request args = context.Args;
        for (int at = 2; at < args.Count - 1; at++)
        {
            if (!args.Is(at, "REPLACE"u8))
                throw new CommandException($"ERR Unknown option given: {CommandTable.Echo(args[at])}");
        }

        LoadPolicy policy = args.Count > 3 ? LoadPolicy.Replace : LoadPolicy.Append;
        byte[] source = args[args.Count - 1].ToArray();
        context.Reply.Bulk(context.Shared.Scripts.Libraries.Load([source], policy, context.IsReplay, quote: "'")[0].Name);
        context.CountChanges(1);
    }

    private static void Delete(CommandContext context)
    {
        if (!context.Shared.Scripts.Libraries.Remove(context.Args.Text(2)))
            throw new CommandException("ERR Library not found");
        context.CountChanges(1);
        context.Reply.Ok();
    }

    private static void Flush(CommandContext context)
    {
        CheckMostArguments(context, 3);
        if (!ScriptCommands.HasValidFlushMode(context))
            throw new CommandException("ERR FUNCTION FLUSH only supports SYNC|ASYNC option");
        context.Shared.Scripts.Libraries.Clear();
        context.CountChanges(1);
        context.Reply.Ok();
    }

    private static void List(CommandContext context)
    {
        (Request args, bool withCode, byte[]? pattern) = (context.Args, false, null);
        for (int at = 2; at < args.Count; at++)
        {
            if (!withCode && args.Is(at, "WITHCODE"u8))
                withCode = true;
            else if (pattern is not null || !args.Is(at, "LIBRARYNAME"u8))
                throw new CommandException($"ERR Unknown argument {CommandTable.Echo(args[at])}");
            else if (++at == args.Count)
                throw new CommandException("ERR library name argument was not given");
            else
                pattern = LowerCase(args.Text(at));
        }

        List<Library> found =
            [.. context.Shared.Scripts.Libraries.All.Where(
                library => pattern is null || Glob.Matches(pattern, LowerCase(library.Name)))];
        context.Reply.Array(found.Count);
        found.ForEach(library => Describe(context.Reply, library, withCode));
    }

    private static byte[] LowerCase(string text) => Encoding.Latin1.GetBytes(text.ToLowerInvariant());

    private static void Describe(ReplyWriter reply, Library library, bool withCode)
    {
        reply.Map(withCode ? 4 : 3);
        Array.ForEach(["library_name", library.Name, "engine", "LUA", "functions"], reply.Bulk);
        reply.Array(library.Functions.Count);
        foreach (Script function in library.Functions)
        {
            reply.Map(3);
            Array.ForEach(["name", function.Name, "description"], reply.Bulk);
            if (function.Description is null)
                reply.Null();
            else
                reply.Bulk(function.Description);
            reply.Bulk("flags");
            reply.Set(function.FlagNames.Length);
            Array.ForEach(function.FlagNames, reply.Status);
        }

        if (!withCode)
            return;
        reply.Bulk("library_code");
        reply.Bulk(library.Code);
    }

    private static void Statistics(CommandContext context)
    {
        (ReplyWriter reply, ScriptHost host) = (context.Reply, context.Shared.Scripts);
        reply.Map(2);
        reply.Bulk("running_script");
        host.Current.WriteRunning(reply);
        reply.Bulk("engines");
        reply.Map(1);
        reply.Bulk("LUA");
        reply.Map(2);
        reply.Bulk("libraries_count");
        reply.Integer(host.Libraries.Count);
        reply.Bulk("functions_count");
        reply.Integer(host.Libraries.FunctionCount);
    }
}
