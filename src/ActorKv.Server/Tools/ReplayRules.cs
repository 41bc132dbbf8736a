using ActorKv.Commands;
using ActorKv.Commands.Connection;
using ActorKv.Commands.Transactions;
using ActorKv.Keyspace;
using ActorKv.Resp;
using ActorKv.Storage;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Repair;

namespace ActorKv.Server.Tools;

/// <summary>Refuses the commands that start-up refuses, as far as that can be told without running them, and counts the rest.</summary>
internal sealed class ReplayRules : ISourceSink
{
    private const int LongestName = 64;
    private const int MostDatabases = 65536;

    private string _path = "";

    /// <summary>The commands that can be in a log.</summary>
    public static CommandTable Table { get; } = new([.. DataCommands.Groups, TransactionCommands.Group, SessionCommands.Group]);

    /// <summary>In snapshots and preambles.</summary>
    public long Keys { get; private set; }

    public long Commands { get; private set; }

    /// <summary>The least <c>databases</c> setting that loads what has been read.</summary>
    public int Databases { get; private set; } = 1;

    public void StartFile(SourceFile file) => _path = file.Path;

    public void Add(in StoredValue value, long offset)
    {
        Keys += value.Continues ? 0 : 1;
        Use(value.Database, offset);
    }

    public void Command(in Request request, in LogPlace place)
    {
        if (!Table.TryResolve(request, out Command? command, out string? error))
        {
            bool isKnown = Table.Find(request[0]) is not null;
            throw Unsupported(place.Offset, isKnown ? error : $"it holds the command {Name(request)}, which ActorKv can't replay");
        }

        if (command.Has(Traits.Local | Traits.Alone) && command.Name is not ("multi" or "exec" or "ping" or "select"))
            throw Unsupported(place.Offset, $"it holds the command {Name(request)}, which has no place in a log");

        Commands += LogCommands.IsStructure(request) ? 0 : 1;
        switch (command.Name)
        {
            case "select" when !Use(request[1], place.Offset):
                throw new DataFileException(FileProblem.Damaged, _path, place.Offset, "SELECT has no valid database number");
            case "swapdb":
                Use(request[1], place.Offset);
                Use(request[2], place.Offset);
                break;
            case "move":
                Use(request[2], place.Offset);
                break;
            case "copy":
                for (int at = 3; at < request.Count; at++)
                    Use(request[at], place.Offset);
                break;
        }
    }

    private static string Name(in Request request) =>
        Display.Escape(request[0][..Math.Min(request[0].Length, LongestName)]).ToUpperInvariant();

    private bool Use(ReadOnlySpan<byte> number, long offset)
    {
        if (!Numbers.TryParseInteger(number, out long database) || database < 0)
            return false;
        Use(database, offset);
        return true;
    }

    private void Use(long database, long offset) => Databases = database < MostDatabases
        ? Math.Max(Databases, (int)database + 1)
        : throw Unsupported(offset, $"it uses database {database}, and a node has at most {MostDatabases}");

    private DataFileException Unsupported(long offset, string cause) => new(FileProblem.Unsupported, _path, offset, cause);
}
