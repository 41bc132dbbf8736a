using ActorKv.Commands;
using ActorKv.Commands.Scripting;
using ActorKv.Storage;
using ActorKv.Storage.Rdb;

namespace ActorKv.Node.Commands;

/// <summary>Moves function libraries in RDB's format: FUNCTION DUMP, FUNCTION RESTORE, and a snapshot's records.</summary>
internal static class LibraryTransfer
{
    private const long LargestPayload = 1L << 30;

    public static CommandGroup Group { get; } = FunctionCommands.GroupWith(
        new("function|dump", 2, FunctionCommands.Reads, KeyPositions.NoKeys, Dump),
        new("function|restore", -3, FunctionCommands.Reads | Traits.Write | Traits.DenyOom, KeyPositions.NoKeys, Restore));

    /// <exception cref="DataFileException">The library does not compile, or its names are taken.</exception>
    public static void LoadFromFile(ScriptHost host, ReadOnlySpan<byte> source, string path, long offset)
    {
        try
        {
            host.Libraries.Load([source.ToArray()], LoadPolicy.Append, isFromFile: true);
        }
        catch (CommandException error)
        {
            string name = UnsupportedRecords.Quote(LibraryRecords.NameIn(source));
            throw new DataFileException(
                FileProblem.Unsupported, path, offset, $"the function library {name} fails to load with \"{error.Message}\"");
        }
    }

    private static void Dump(CommandContext context)
    {
        List<byte[]> sources = [.. context.Shared.Scripts.Libraries.All.Select(library => library.Code)];
        if (sources.Sum(source => (long)source.Length) > LargestPayload)
            throw new CommandException("ERR the libraries are larger than 1gb");
        context.Reply.Bulk(LibraryRecords.ToPayload(sources));
    }

    private static void Restore(CommandContext context)
    {
        FunctionCommands.CheckMostArguments(context, 4);
        LoadPolicy policy = context.Args.Count == 3 || context.Args.Is(3, "APPEND"u8) ? LoadPolicy.Append
            : context.Args.Is(3, "REPLACE"u8) ? LoadPolicy.Replace
            : context.Args.Is(3, "FLUSH"u8) ? LoadPolicy.Flush
            : throw new CommandException("ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.");
        try
        {
            context.Shared.Scripts.Libraries.Load(LibraryRecords.FromPayload(context.Args[2]), policy, context.IsReplay);
        }
        catch (RdbFormatException error)
        {
            throw new CommandException($"ERR {error.Message}");
        }

        context.CountChanges(1);
        context.Reply.Ok();
    }
}
