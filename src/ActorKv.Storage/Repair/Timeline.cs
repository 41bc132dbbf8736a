using System.Text;
using ActorKv.Keyspace;
using ActorKv.Resp;
using ActorKv.Storage.Aof;

namespace ActorKv.Storage.Repair;

/// <summary>The state to restore: that of a time in Unix milliseconds, the one before the last use of a command, or else the latest.</summary>
internal sealed record RestoreTarget(long? Time, byte[]? BeforeLast, bool SkipsUnsupported);

/// <summary>Both ends count. They are the same for a snapshot.</summary>
internal readonly record struct TimeRange(long From, long To)
{
    public bool Holds(long time) => From <= time && time <= To;
}

/// <summary>The start of a command or a transaction, with the count and the latest time of the writes before it.</summary>
internal readonly record struct CutPoint(SourceFile File, LogPlace Place, long Writes, long? LastWriteTime);

/// <summary>Follows a log's commands to learn which times it covers, and where to cut it for a target.</summary>
internal sealed class Timeline(RestoreTarget target, ISourceSink rules) : ISourceSink
{
    private readonly Dictionary<SourceFile, Omissions> _omissions = [];
    private SourceFile _file = null!;
    private int _database;
    private CutPoint _unit;
    private bool _inTransaction;
    private long? _baseCommandTime;
    private CutPoint? _first;
    private CutPoint? _lastUntimed;
    private long? _timedFrom;
    private (SourceFile File, DataFileException Problem)? _refused;

    public CutPoint? Cut { get; private set; }

    /// <summary>The first command that Redis wrote without a <c>#TS</c> line. No time says which of those to keep.</summary>
    public CutPoint? FirstUntimed { get; private set; }

    /// <summary>The cut for a time before <see cref="FirstUntimed"/>.</summary>
    public CutPoint? EarlyCut { get; private set; }

    public long Writes { get; private set; }

    public long? LastWriteTime { get; private set; }

    public Omissions? Omissions { get; private set; }

    public IReadOnlyDictionary<SourceFile, Omissions> OmissionsByFile => _omissions;

    public void StartFile(SourceFile file)
    {
        rules.StartFile(_file = file);
        _database = 0;
        if (target.SkipsUnsupported)
            _omissions[file] = Omissions = new Omissions();
    }

    public void Add(in StoredValue value, long offset) => rules.Add(value, offset);

    public void AddLibrary(ReadOnlySpan<byte> source, long offset) => rules.AddLibrary(source, offset);

    public void Command(in Request request, in LogPlace place)
    {
        bool isKept = !TryOmit(request, place);
        if (isKept)
            Vet(request, place);
        if (place.InBase || _file.IsBase)
        {
            _baseCommandTime = place.Time;
            return;
        }

        if (!_inTransaction)
            _unit = new CutPoint(_file, place, Writes, LastWriteTime);
        _first ??= _unit;
        _inTransaction = LogCommands.IsMulti(request) || (_inTransaction && !LogCommands.IsExec(request));
        if (place.Time is null)
            PassUntimed();
        _timedFrom ??= place.Time;

        if (target.BeforeLast is { } name ? request.Is(0, name) : Cut is null && place.Time > target.Time)
            Cut = _unit;
        if (isKept && !LogCommands.IsStructure(request))
            (Writes, LastWriteTime) = (Writes + 1, place.Time);
    }

    /// <summary>The instant that the source holds before its first write, if it tells.</summary>
    public long? BaseTime(FileReading first) => first.Snapshot?.SavedAt ?? _baseCommandTime
        ?? (IsBeforeFrames(_first, first) ? null : first.Log?.BaseTime);

    /// <summary>The earliest time from which every later write has a time.</summary>
    public long? TimedFrom(FileReading first) =>
        _lastUntimed is null ? BaseTime(first) ?? _timedFrom
        : IsBeforeFrames(_lastUntimed, first) ? first.Log!.BaseTime
        : _timedFrom;

    /// <summary>Throws if a command before the cut could not be replayed.</summary>
    public void CheckReplayable(DataSource source, CutPoint? cut)
    {
        if (_refused is not var (file, problem))
            return;
        List<SourceFile> order = [.. source.Parts];
        if (cut is not { } at || (order.IndexOf(file), problem.Offset).CompareTo((order.IndexOf(at.File), at.Place.Offset)) < 0)
            throw problem;
    }

    /// <summary>A node that takes over a log of Redis's starts its frames, with the time, after the commands that are there.</summary>
    private static bool IsBeforeFrames(CutPoint? point, FileReading file) =>
        point?.File == file.File && file.Log is { Chain: not null } log && point?.Place.Offset < log.BaseLength;

    private void PassUntimed()
    {
        EarlyCut ??= Cut ?? _unit;
        FirstUntimed ??= _unit;
        (_lastUntimed, _timedFrom) = (_unit, null);
        if (target.Time is not null)
            Cut = null;
    }

    /// <summary>A frame stays whole: only a newer ActorKv puts an unknown command in one.</summary>
    private bool TryOmit(in Request request, in LogPlace place)
    {
        if (Omissions is null)
            return false;
        if (LogCommands.IsSelect(request) && request.Count == 2 && int.TryParse(request[1], out int database))
            _database = database;
        if (rules.Knows(request) || place.Offset != place.FrameOffset)
            return false;

        string name = Encoding.Latin1.GetString(request[0]).ToUpperInvariant();
        byte[]? key = request.Count > 1 ? request[1].ToArray() : null;
        Omissions.Items.Add(new Omission(place.Offset, request.Bytes.Length, IsCommand: true, name, _database, key));
        return true;
    }

    /// <summary>A refusal waits, because it does not matter if the cut comes first.</summary>
    private void Vet(in Request request, in LogPlace place)
    {
        try
        {
            if (_refused is null)
                rules.Command(request, place);
        }
        catch (DataFileException problem)
        {
            _refused = (_file, problem);
        }
    }
}
