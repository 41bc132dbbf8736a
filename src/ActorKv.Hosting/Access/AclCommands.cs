using System.Security.Cryptography;
using ActorKv.Commands;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Settings.Table;
using ActorKv.Node;
using ActorKv.Node.Dispatch;
using ActorKv.Resp;
using Microsoft.Extensions.Logging;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Hosting.Access;

/// <summary>ACL and its subcommands.</summary>
internal sealed class AclCommands(
    UserDirectory users, Func<IEnumerable<UserSession>> sessions, Func<CommandTable> table, NodeEnvironment environment)
{
    private const Traits Anyone = NoScript | Loading | Stale | Alone;
    private const Traits Administrative = Anyone | Admin;
    private const int LongestRules = 1 << 20;
    private const int MostPasswordBits = 4096;

    private readonly Worker _fileWorker = new("acl file");

    public CommandGroup Group => new(Family.Server,
    [
        new("acl", -2, None, NoKeys, null)
        {
            Subcommands =
            [
                new("acl|setuser", -3, Administrative, NoKeys, SetUser),
                new("acl|getuser", 3, Administrative, NoKeys, GetUser),
                new("acl|deluser", -3, Administrative, NoKeys, DeleteUsers),
                new("acl|list", 2, Administrative, NoKeys, context => List(context.Reply, users.All.Select(user => user.Line))),
                new("acl|users", 2, Administrative, NoKeys, context => List(context.Reply, users.All.Select(user => user.Name))),
                new("acl|dryrun", -4, Administrative, NoKeys, DryRun),
                new("acl|log", -2, Administrative, NoKeys, Log),
                new("acl|load", 2, Administrative, NoKeys, context => UseFile(context, Load)),
                new("acl|save", 2, Administrative, NoKeys, context => UseFile(context, _ => Save())),
                new("acl|whoami", 2, Anyone, NoKeys, context => context.Reply.Bulk(((UserSession)context.Session).User.Name)),
                new("acl|cat", -2, Anyone, NoKeys, ListCategory),
                new("acl|genpass", -2, Anyone, NoKeys, GeneratePassword),
                Help.For("acl"),
            ],
        },
    ]);

    private static void List(ReplyWriter reply, IEnumerable<string> items)
    {
        List<string> texts = [.. items];
        reply.Array(texts.Count);
        texts.ForEach(reply.Bulk);
    }

    private static string Name(CommandContext context, int argument) => context.Args[argument].Length <= UserSession.LongestName
        ? context.Args.Text(argument)
        : throw new CommandException($"ERR a name in ACL can't be longer than {UserSession.LongestName} bytes");

    private static bool HasOption(CommandContext context) => context.Args.Count <= 3
        ? context.Args.Count == 3
        : throw new CommandException(
            $"ERR unknown subcommand or wrong number of arguments for '{context.Args.Text(1)}'. Try ACL HELP.");

    private static void GeneratePassword(CommandContext context)
    {
        long bits = HasOption(context) ? context.Integer(2) : 256;
        if (bits is <= 0 or > MostPasswordBits)
        {
            throw new CommandException(
                $"ERR ACL GENPASS argument must be the number of bits for the output password, "
                + $"a positive number up to {MostPasswordBits}");
        }

        context.Reply.Bulk(RandomNumberGenerator.GetHexString((int)(bits + 3) / 4, lowercase: true));
    }

    private static void Describe(ReplyWriter reply, Selector selector)
    {
        reply.Bulk("commands");
        reply.Bulk(string.Join(' ', selector.Commands.Words));
        reply.Bulk("keys");
        reply.Bulk(string.Join(' ', selector.Keys.AsKeyRules));
        reply.Bulk("channels");
        reply.Bulk(string.Join(' ', selector.Channels.AsChannelRules));
    }

    private void SetUser(CommandContext context)
    {
        (Request args, string name) = (context.Args, Name(context, 2));
        if (RuleParser.HasSpace(name))
            throw new CommandException($"ERR {RuleParser.BadUserName}");
        if (args.Bytes.Length > LongestRules)
            throw new CommandException($"ERR the rules of one ACL SETUSER can't be longer than {LongestRules} bytes");

        try
        {
            User changed = users.Set(name, Enumerable.Range(3, args.Count - 3).Select(args.Text));
            Review(context.Session, user => user == changed);
            context.Reply.Ok();
        }
        catch (RuleException error)
        {
            throw new CommandException(error.Fault == RuleFault.Unclosed
                ? $"ERR {error.Message} starting at '{error.Rule}'."
                : $"ERR Error in ACL SETUSER modifier '{error.Rule}': {error.Message}");
        }
    }

    private void GetUser(CommandContext context)
    {
        ReplyWriter reply = context.Reply;
        if (users.Find(Name(context, 2))?.Profile is not { } profile)
        {
            reply.Null();
            return;
        }

        List<string> flags = [.. profile.Flags];
        reply.Map(6);
        reply.Bulk("flags");
        reply.Set(flags.Count);
        flags.ForEach(reply.Bulk);
        reply.Bulk("passwords");
        List(reply, profile.Hashes);
        Describe(reply, profile.Selectors[0]);
        reply.Bulk("selectors");
        reply.Array(profile.Selectors.Length - 1);
        foreach (Selector selector in profile.Selectors.Skip(1))
        {
            reply.Map(3);
            Describe(reply, selector);
        }
    }

    private void DeleteUsers(CommandContext context)
    {
        List<string> names = [.. Enumerable.Range(2, context.Args.Count - 2).Select(at => Name(context, at))];
        if (names.Contains(User.DefaultName))
            throw new CommandException("ERR The 'default' user cannot be removed");
        context.Reply.Integer(names.Count(users.Delete));
        Review(context.Session, user => user.IsDeleted);
    }

    private void Review(Session caller, Func<User, bool> isAffected)
    {
        foreach (UserSession session in sessions().Where(session => isAffected(session.User)))
            session.Review(session == caller);
    }

    private void ListCategory(CommandContext context)
    {
        string? category = HasOption(context) ? CommandCatalog.Lower(CommandTable.Echo(context.Args[2])) : null;
        if (category is not null && !Categories.All.Contains(category))
            throw new CommandException($"ERR Unknown category '{CommandTable.Echo(context.Args[2])}'");

        IEnumerable<Command> all = table().Complete.All.SelectMany(command => command.Subcommands.Prepend(command));
        List(context.Reply,
            category is null ? Categories.All : all.Where(row => Categories.Includes(category, row)).Select(row => row.Name));
    }

    private void DryRun(CommandContext context)
    {
        User user = users.Find(Name(context, 2)) ?? throw new CommandException($"ERR User '{Name(context, 2)}' not found");
        Request request = context.Args.WithSlices(context.Args.Slices[3..].ToArray(), context.Args.Count - 3);
        if (!table().TryResolve(request, out Command? command, out string? error))
            throw new CommandException(command is null ? $"ERR Command '{CommandTable.Echo(request[0])}' not found" : error);

        if (user.Profile.Check(command, request) is not { } denial)
        {
            context.Reply.Ok();
            return;
        }

        context.Reply.Bulk($"User {user.Name} has no permissions to " + (denial.Reason == Reason.Command
            ? $"run the '{command.Name}' command"
            : $"access the '{UserSession.NameIn(request[denial.At])}' {(denial.Reason == Reason.Key ? "key" : "channel")}"));
    }

    private void Log(CommandContext context)
    {
        if (HasOption(context) && context.Args.Is(2, "RESET"u8))
        {
            users.Denials.Clear();
            context.Reply.Ok();
        }
        else
        {
            users.Denials.Write(context.Reply, HasOption(context) ? context.Integer(2) : 10);
        }
    }

    /// <summary>The socket loop must not wait for the disk. A transaction runs on a shard, which may.</summary>
    private void UseFile(CommandContext context, Func<Session, Action<ReplyWriter>> work)
    {
        if (!users.HasFile)
        {
            throw new CommandException("ERR This Redis instance is not configured to use an ACL file. "
                + "Set aclfile, or keep the users in the settings file with CONFIG REWRITE.");
        }

        Session caller = context.Session;
        if (caller.Transaction.IsRunning)
            work(caller)(context.Reply);
        else
            caller.LaterReply = _fileWorker.Run(() => work(caller));
    }

    private Action<ReplyWriter> Load(Session caller)
    {
        try
        {
            users.Load();
            Review(caller, _ => true);
            return reply => reply.Ok();
        }
        catch (SettingsException error)
        {
            return reply => reply.Error($"ERR {Formats.AsBytes(error.Message)}. The users are as they were.");
        }
    }

    private Action<ReplyWriter> Save()
    {
        try
        {
            users.Save(environment.Files);
            return reply => reply.Ok();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            environment.Log.LogWarning("ACL SAVE failed: {Cause}", error.Message);
            return reply => reply.Error($"ERR There was an error trying to save the ACLs: {Formats.AsBytes(error.Message)}");
        }
    }
}
