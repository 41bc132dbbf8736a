using ActorKv.Commands;
using ActorKv.Commands.Connection;
using ActorKv.Commands.Transactions;
using ActorKv.Node.Commands;
using ActorKv.Resp;
using ActorKv.Storage;
using ActorKv.Storage.Rdb;

namespace ActorKv.Node.Recovery;

/// <summary>The commands that can be in an AOF, and the checks that start-up and the tools both make of them.</summary>
internal static class ReplayableCommands
{
    public static IReadOnlyList<CommandGroup> Groups { get; } =
    [
        .. DataCommands.Groups,
        DumpCommands.Group,
        LibraryTransfer.Group,
        TransactionCommands.Group,
        SessionCommands.Group,
    ];

    /// <exception cref="DataFileException">The request can't be replayed.</exception>
    public static Command Resolve(CommandTable table, in Request request, string path, long offset)
    {
        if (!table.TryResolve(request, out Command? command, out string? error))
        {
            string cause = table.Find(request[0]) is null ? Refusal(request, "ActorKv can't replay") : error;
            throw new DataFileException(FileProblem.Unsupported, path, offset, cause);
        }

        return !command.Has(Traits.Local | Traits.Alone) || command.Name is "multi" or "exec" or "ping" or "select"
            ? command
            : throw new DataFileException(FileProblem.Unsupported, path, offset, Refusal(request, "has no place in an AOF"));
    }

    /// <summary>The number that a SELECT gives.</summary>
    public static long Selected(in Request request, string path, long offset) =>
        Numbers.TryParseInteger(request[1], out long database) && database >= 0
            ? database
            : throw new DataFileException(FileProblem.Damaged, path, offset, "SELECT has no valid database number");

    private static string Refusal(in Request request, string fault) =>
        $"it holds the command {UnsupportedRecords.Quote(request[0])[1..^1].ToUpperInvariant()}, which {fault}";
}
