using System.Collections.Frozen;
using ActorKv.Commands;
using ActorKv.Node;
using Google.Protobuf;
using Grpc.Core;

namespace ActorKv.Hosting.Grpc;

/// <summary>Keeps out the requests that have no meaning in a call, or would not get exactly one reply.</summary>
internal sealed class CommandScreen(CommandTable table, NodeEnvironment environment)
{
    private const string UseSubscribe = "use the Subscribe method";
    private const string UseHeader = "credentials go in the authorization header, and replies have RESP3's shapes";
    private const string UseResp = "it needs a RESP connection";
    private const string UseStream = "use the Pipeline or the Transaction method";

    private static readonly FrozenDictionary<string, string> AdviceByName = new (string Names, string Advice)[]
    {
        ("subscribe psubscribe ssubscribe unsubscribe punsubscribe sunsubscribe", UseSubscribe),
        ("auth hello", UseHeader),
        ("monitor quit reset sync psync replconf client|reply client|tracking client|caching", UseResp),
        ("select multi exec discard watch unwatch readonly readwrite client|setname client|setinfo client|no-evict "
            + "client|no-touch", UseStream),
    }.SelectMany(row => row.Names.Split(' ').Select(name => KeyValuePair.Create(name, row.Advice))).ToFrozenDictionary();

    /// <summary>Null if the request may go to the planner.</summary>
    /// <param name="keepsState">The call is a stream, whose later commands may rely on earlier ones.</param>
    public RpcException? Refusal(IList<ByteString> args, bool keepsState)
    {
        if (args.Count == 0)
            return Statuses.Failure("ERR a command needs a name");

        Command? command = Find(args);
        return command is not null && AdviceByName.TryGetValue(command.Name, out string? advice)
            && !(keepsState && advice == UseStream)
            ? Statuses.Failure(
                $"ERR '{command.Name}' changes the state of a connection, and is not allowed in this call: {advice}")
            : SizeRefusal(args);
    }

    /// <summary>The command or subcommand that a request names.</summary>
    public Command? Find(IList<ByteString> args) =>
        table.Find(args[0].Span) is var command && command is { Subcommands.Count: > 0 } && args.Count > 1
            ? CommandTable.FindSubcommand(command, args[1].Span)
            : command;

    public RpcException? SizeRefusal(IList<ByteString> args)
    {
        int longest = environment.Settings.ProtoMaxBulkLength;
        for (int at = args.Count - 1; at >= 0; at--)
        {
            if (args[at].Length > longest)
                return Statuses.Failure("ERR an argument is longer than proto-max-bulk-len", StatusCode.ResourceExhausted);
        }

        return null;
    }
}
