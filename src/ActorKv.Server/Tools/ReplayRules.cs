using ActorKv.Commands;
using ActorKv.Commands.Scripting;
using ActorKv.Keyspace;
using ActorKv.Node.Commands;
using ActorKv.Node.Recovery;
using ActorKv.Resp;
using ActorKv.Storage;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Repair;

namespace ActorKv.Server.Tools;

/// <summary>
/// Refuses the commands that start-up refuses, as far as that can be told without running them, and counts the rest.
/// </summary>
internal sealed class ReplayRules : ISourceSink
{
    private const int MostDatabases = 65536;

    private string _path = "";

    public static CommandTable Table { get; } = new(ReplayableCommands.Groups);

    /// <summary>In snapshots and preambles.</summary>
    public long Keys { get; private set; }

    public long Commands { get; private set; }

    /// <summary>The least <c>databases</c> setting that loads what has been read.</summary>
    public int Databases { get; private set; } = 1;

    public void StartFile(SourceFile file) => _path = file.Path;

    public bool Knows(in Request request) => Table.Find(request[0]) is not null;

    public void Add(in StoredValue value, long offset)
    {
        Keys += value.Continues ? 0 : 1;
        Use(value.Database, offset);
    }

    /// <summary>Each is compiled alone, since several files may hold the same one.</summary>
    public void AddLibrary(ReadOnlySpan<byte> source, long offset)
    {
        using var host = new ScriptHost { Services = new ScriptServices(Table) };
        LibraryTransfer.LoadFromFile(host, source, _path, offset);
    }

    public void Command(in Request request, in AofPlace place)
    {
        Command command = ReplayableCommands.Resolve(Table, request, _path, place.Offset);
        Commands += AofCommands.IsStructure(request) ? 0 : 1;
        switch (command.Name)
        {
            case "select":
                Use(ReplayableCommands.Selected(request, _path, place.Offset), place.Offset);
                break;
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

    private void Use(ReadOnlySpan<byte> number, long offset)
    {
        if (Numbers.TryParseInteger(number, out long database) && database >= 0)
            Use(database, offset);
    }

    private void Use(long database, long offset) => Databases = database < MostDatabases
        ? Math.Max(Databases, (int)database + 1)
        : throw Unsupported(offset, $"it uses database {database}, and a node has at most {MostDatabases}");

    private DataFileException Unsupported(long offset, string cause) => new(FileProblem.Unsupported, _path, offset, cause);
}
