using System.Text;
using ActorKv.Commands;
using ActorKv.Hosting.Access;
using ActorKv.Resp;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Hosting.Commands;

/// <summary>COMMAND and its subcommands, which show the command table.</summary>
internal sealed class CommandCommands(Func<CommandTable> table)
{
    private const Traits Any = Loading | Stale | Local;

    private static readonly Traits[] ShownTraits = [Write, ReadOnly, DenyOom, Admin, PubSub, NoScript, Blocking, Loading, Stale, Fast, NoAuth, NoMulti];

    public CommandGroup Group => new(Family.Connection,
    [
        new("command", -1, Any, NoKeys, context => DescribeAll(context.Reply, table().All))
        {
            Subcommands =
            [
                new("command|count", 2, Any, NoKeys, context => context.Reply.Integer(table().All.Count)),
                new("command|list", -2, Any, NoKeys, List),
                new("command|info", -2, Any, NoKeys, context => DescribeAll(context.Reply, Named(context.Args))),
                new("command|docs", -2, Any, NoKeys, context => CommandDocs.Write(context.Reply, [.. Named(context.Args).OfType<Command>()])),
                new("command|getkeys", -3, Any, NoKeys, context => GetKeys(context, withFlags: false)),
                new("command|getkeysandflags", -3, Any, NoKeys, context => GetKeys(context, withFlags: true)),
                Help.For("command"),
            ],
        },
    ]);

    private static void DescribeAll(ReplyWriter reply, IReadOnlyList<Command?> commands)
    {
        reply.Array(commands.Count);
        foreach (Command? command in commands)
        {
            if (command is null)
                reply.Null();
            else
                Describe(reply, command);
        }
    }

    private static void Describe(ReplyWriter reply, Command command)
    {
        IEnumerable<string> flags = ShownTraits.Where(command.Has)
            .Select(trait => trait switch { NoAuth => "no_auth", NoMulti => "no_multi", _ => trait.ToString().ToLowerInvariant() });
        if (command is { Family: Family.Scripting, Keys.IsMovable: true })
            flags = flags.Append("no_mandatory_keys");
        reply.Array(10);
        reply.Bulk(command.Name);
        reply.Integer(command.Arity);
        StatusSet(reply, [.. command.Keys.IsMovable ? flags.Append("movablekeys") : flags]);
        reply.Integer(command.Keys.First);
        reply.Integer(command.Keys.Last);
        reply.Integer(command.Keys.Step);
        StatusSet(reply, [.. Categories.Of(command).Select(category => $"@{category}")]);
        reply.Set(0);
        KeySpecs.Write(reply, command);
        DescribeAll(reply, command.Subcommands);
    }

    private static void StatusSet(ReplyWriter reply, List<string> texts)
    {
        reply.Set(texts.Count);
        texts.ForEach(reply.Status);
    }

    private IEnumerable<Command> WithSubcommands() => table().All.SelectMany(command => command.Subcommands.Prepend(command));

    /// <summary>The commands that the arguments name, with null for an unknown one; all of them if there are no arguments.</summary>
    private IReadOnlyList<Command?> Named(Request args) => args.Count == 2
        ? (IReadOnlyList<Command?>)table().All
        : [.. Enumerable.Range(2, args.Count - 2).Select(at => WithSubcommands().FirstOrDefault(command => Ascii.EqualsIgnoreCase(args[at], command.Name)))];

    private void List(CommandContext context)
    {
        Request args = context.Args;
        if (args.Count != 2 && (args.Count != 5 || !args.Is(2, "FILTERBY"u8)))
            throw new CommandException(Errors.Syntax);

        string wanted = args.Text(args.Count - 1).ToLowerInvariant();
        Func<Command, bool> filter = (args.Count == 2 ? null : args.Text(3).ToUpperInvariant()) switch
        {
            null => _ => true,
            "MODULE" => _ => false,
            "ACLCAT" => command => Categories.Of(command).Contains(wanted),
            "PATTERN" => command => Glob.Matches(Encoding.Latin1.GetBytes(wanted), Encoding.Latin1.GetBytes(command.Name)),
            _ => throw new CommandException(Errors.Syntax),
        };
        List<Command> found = [.. WithSubcommands().Where(filter)];
        context.Reply.Array(found.Count);
        found.ForEach(command => context.Reply.Bulk(command.Name));
    }

    private void GetKeys(CommandContext context, bool withFlags)
    {
        Request request = context.Args.WithSlices(context.Args.Slices[2..].ToArray(), context.Args.Count - 2);
        bool isValid = table().TryResolve(request, out Command? command, out _);
        if (command is null)
            throw new CommandException("ERR Invalid command specified");
        if (command.Keys == NoKeys)
            throw new CommandException("ERR The command has no key arguments");
        if (!isValid)
            throw new CommandException("ERR Invalid number of arguments specified for command");

        List<int> positions = [];
        if (command.Keys.HasValidCount(request))
            command.Keys.Find(request, positions);

        // A script may rightly name no keys.
        if (positions.Count == 0 && command.Family != Family.Scripting)
            throw new CommandException("ERR Invalid arguments specified for command");
        context.Reply.Array(positions.Count);
        KeyFlags first = command.FirstKeyFlags(request);
        foreach (int at in positions)
        {
            if (withFlags)
                context.Reply.Array(2);
            context.Reply.Bulk(request[at]);
            if (withFlags)
                StatusSet(context.Reply, KeySpecs.Names(at == positions[0] ? first : command.OtherKeyFlags));
        }
    }
}
