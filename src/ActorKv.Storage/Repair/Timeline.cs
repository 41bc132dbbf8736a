using System.Text;
using ActorKv.Keyspace;
using ActorKv.Resp;
using ActorKv.Storage.Aof;

namespace ActorKv.Storage.Repair;

/// <summary>The state to restore: that of a time in Unix milliseconds, the one before the last use of a command, or else the latest.</summary>
internal sealed record RestoreTarget(long? Time, byte[]? BeforeLast, bool SkipsUnsupported);

/// <summary>Both ends count. They are the same for a snapshot.</summary>
internal readonly record struct TimeRange(long From, long To);

/// <summary>The start of a command or a transaction, with the count and the latest time of the writes before it.</summary>
internal readonly record struct CutPoint(SourceFile File, AofPlace Place, long Writes, long? LastWriteTime)
{
    /// <summary>The real file and offset.</summary>
    public (string Path, long Offset) Locate() =>
        File.File is JoinedFile joined ? joined.Locate(Place.Offset) : (File.Path, Place.Offset);
}

/// <summary>
/// Follows an AOF's commands to learn which times it covers, and where to cut it for a target.
/// <para>
/// Times need not rise, since a clock can be wrong. So the AOF is followed to the latest stamp that is not after the target,
/// and cut at the next write that is after it. With the stamps 10, 900, 20, 30 and the target 25, the cut is before 30: a clock
/// that was ahead hides nothing. With 10, 20, 30, 1, 40 it is before 30 too: a clock that was behind lets nothing in.
/// </para>
/// </summary>
internal sealed class Timeline(RestoreTarget target, ISourceSink rules) : ISourceSink
{
    private readonly Dictionary<SourceFile, Omissions> _omissions = [];
    private SourceFile? _file;
    private int _database;
    private CutPoint _unit;
    private bool _inTransaction;
    private bool _isRangeOpen;
    private (SourceFile File, DataFileException Problem)? _refused;

    public CutPoint? Cut { get; private set; }

    /// <summary>The latest stamp of a base, a write or a mark that is not after the target. Null if the AOF has none.</summary>
    public long? Nearest { get; private set; }

    /// <summary>The first stamp, which is the base's if that has one.</summary>
    public long? FirstTime { get; private set; }

    /// <summary>The stamp of the last write after the cut that is not after the target.</summary>
    public long? PassedOver { get; private set; }

    /// <summary>Redis wrote commands without a <c>#TS</c> line. No time says which of those to keep.</summary>
    public bool HasUntimed { get; private set; }

    /// <summary>The times that the AOF covers. Commands without a time end a range.</summary>
    public List<TimeRange> Ranges { get; } = [];

    public ClockSteps Steps { get; } = new();

    public long Writes { get; private set; }

    public long? LastWriteTime { get; private set; }

    public Omissions? Omissions { get; private set; }

    public IReadOnlyDictionary<SourceFile, Omissions> OmissionsByFile => _omissions;

    public void StartFile(SourceFile file)
    {
        if (_file is null && BaseInstant.Of(file.File) is { } baseTime)
        {
            Steps.See(baseTime);
            Mark(baseTime);
        }

        rules.StartFile(_file = file);
        _database = 0;
        if (target.SkipsUnsupported)
            _omissions[file] = Omissions = new Omissions();
    }

    public void Add(in StoredValue value, long offset) => rules.Add(value, offset);

    public void AddLibrary(ReadOnlySpan<byte> source, long offset) => rules.AddLibrary(source, offset);

    public void Command(in Request request, in AofPlace place)
    {
        bool isKept = !TryOmit(request, place);
        if (isKept)
            Vet(request, place);
        if (place.Time is { } time)
            Mark(time);
        if (place.InBase || _file!.IsBase)
            return;

        if (!_inTransaction)
            _unit = new CutPoint(_file, place, Writes, LastWriteTime);
        _inTransaction = AofCommands.IsMulti(request) || (_inTransaction && !AofCommands.IsExec(request));
        Steps.See(place.Time);
        if (place.Time is null)
        {
            HasUntimed = true;
            _isRangeOpen = false;
        }

        bool isTooLate = target.Time is not null && !(place.Time <= target.Time);
        if (target.BeforeLast is { } name ? request.Is(0, name) : Cut is null && isTooLate)
            Cut = _unit;
        else if (Cut is not null && place.Time <= target.Time)
            PassedOver = place.Time;
        if (isKept && !AofCommands.IsStructure(request))
        {
            Writes++;
            LastWriteTime = place.Time;
        }
    }

    public void Mark(long time)
    {
        FirstTime ??= time;
        if (_isRangeOpen)
            Ranges[^1] = new TimeRange(Math.Min(Ranges[^1].From, time), Math.Max(Ranges[^1].To, time));
        else
            Ranges.Add(new TimeRange(time, time));
        _isRangeOpen = true;
        if (time <= target.Time && !(time < Nearest))
        {
            Nearest = time;
            Cut = null;
            PassedOver = null;
        }
    }

    /// <summary>Throws if a command before the cut could not be replayed.</summary>
    public void CheckReplayable(DataSource source, CutPoint? cut)
    {
        if (_refused is not var (file, problem))
            return;
        List<SourceFile> order = [.. source.Parts];
        if (cut is not { } at || (order.IndexOf(file), problem.Offset).CompareTo((order.IndexOf(at.File), at.Place.Offset)) < 0)
            throw problem;
    }

    /// <summary>A frame stays whole: only a newer ActorKv puts an unknown command in one.</summary>
    private bool TryOmit(in Request request, in AofPlace place)
    {
        if (Omissions is null)
            return false;
        if (AofCommands.IsSelect(request) && request.Count == 2 && int.TryParse(request[1], out int database))
            _database = database;
        if (rules.Knows(request) || place.Offset != place.FrameOffset)
            return false;

        string name = Encoding.Latin1.GetString(request[0]).ToUpperInvariant();
        byte[]? key = request.Count > 1 ? request[1].ToArray() : null;
        Omissions.Items.Add(new Omission(place.Offset, request.Bytes.Length, IsCommand: true, name, _database, key));
        return true;
    }

    /// <summary>A refusal waits, because it does not matter if the cut comes first.</summary>
    private void Vet(in Request request, in AofPlace place)
    {
        try
        {
            if (_refused is null)
                rules.Command(request, place);
        }
        catch (DataFileException problem)
        {
            _refused = (_file!, problem);
        }
    }
}
