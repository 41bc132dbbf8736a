using System.Text;
using ActorKv.Commands;
using ActorKv.Keyspace;
using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Rdb;
using ActorKv.Storage.Repair;

namespace ActorKv.Server.Tools;

/// <summary>An empty or null part lets everything through.</summary>
internal sealed record InspectFilter(byte[]? KeyPattern, IReadOnlyList<byte[]> Commands, long? Since, long? Until);

/// <summary>The arguments are escaped. <paramref name="Shortened"/> says that some of their bytes are left out.</summary>
internal sealed record ListedCommand(
    string File, long Offset, string? Time, long Database, bool InBase, List<string> Args, bool Shortened);

/// <summary>Passes on the commands that match a filter as they are read, and counts the keys that do.</summary>
internal sealed class Inspection(InspectFilter filter, KeyCensus keys, int width, Action<ListedCommand>? list) : ISourceSink
{
    private const string Unknown = "(unknown)";

    private readonly List<int> _positions = [];
    private SourceFile _file = null!;
    private long _database;

    /// <summary>Of the commands that match, by name.</summary>
    public Dictionary<string, long> Counts { get; } = [];

    /// <summary>The names of the function libraries in a snapshot or an RDB base.</summary>
    public List<string> Libraries { get; } = [];

    /// <summary>Of all commands.</summary>
    public long? EarliestTime { get; private set; }

    public long? LatestTime { get; private set; }

    public ClockSteps Steps { get; } = new();

    public void StartFile(SourceFile file)
    {
        _file = file;
        _database = 0;
    }

    public void Add(in StoredValue value, long offset)
    {
        if (filter.KeyPattern is null || Glob.Matches(filter.KeyPattern, value.Key))
            keys.Add(value);
    }

    public void AddLibrary(ReadOnlySpan<byte> source, long offset) =>
        Libraries.Add(Display.Escape(LibraryRecords.NameIn(source)));

    public void Command(in Request request, in AofPlace place)
    {
        if (place.Time is { } time)
        {
            EarliestTime = Math.Min(time, EarliestTime ?? time);
            LatestTime = Math.Max(time, LatestTime ?? time);
        }

        Steps.See(place.Time);
        bool isSelect = AofCommands.IsSelect(request);
        if (isSelect && request.Count == 2 && Numbers.TryParseInteger(request[1], out long database))
            _database = database;

        // Each line shows its database, so SELECT is listed only when it is asked for.
        Command? command = ReplayRules.Table.Find(request[0]);
        if (!(filter.Commands.Count == 0 ? !isSelect : HasName(request)) || !HasTime(place.Time) || !HasKey(command, request))
            return;

        string name = command?.Name ?? Unknown;
        Counts[name] = Counts.GetValueOrDefault(name) + 1;
        list?.Invoke(Describe(request, place));
    }

    private bool HasName(in Request request)
    {
        foreach (byte[] name in filter.Commands)
        {
            if (Ascii.EqualsIgnoreCase(request[0], name))
                return true;
        }

        return false;
    }

    private bool HasTime(long? time) =>
        (filter.Since is null || time >= filter.Since) && (filter.Until is null || time <= filter.Until);

    private bool HasKey(Command? command, in Request request)
    {
        if (filter.KeyPattern is null)
            return true;

        // Nearly every command that ActorKv lacks has its key first.
        _positions.Clear();
        if (command is not null && command.Accepts(request))
            command.Keys.Find(request, _positions);
        else if (request.Count > 1)
            _positions.Add(1);

        foreach (int position in _positions)
        {
            if (Glob.Matches(filter.KeyPattern, request[position]))
                return true;
        }

        return false;
    }

    private ListedCommand Describe(in Request request, in AofPlace place)
    {
        List<string> args = [];
        int room = width;
        for (int at = 0; at < request.Count && room >= 0; at++)
        {
            ReadOnlySpan<byte> argument = request[at];
            if (room > 0)
                args.Add(Display.Escape(argument[..Math.Min(argument.Length, room)]));
            room -= Math.Max(1, argument.Length);
        }

        return new ListedCommand(
            _file.Path, place.Offset, Wording.Time(place.Time), _database, place.InBase || _file.IsBase, args, room < 0);
    }
}
