using ActorKv.Storage.Aof;

namespace ActorKv.Storage.Repair;

/// <summary>
/// Carries a state on with the sound frames that followed it. An id and a number are not proof of that. A log that was cut and
/// then written to uses its numbers again; a flush has no number, so one that is damaged or deleted leaves no gap; and a value
/// may hold text that looks like frames. So the header of the state's last frame must be found, the next frame must start
/// at the very byte where that one ends, and the times on either side must fit.
/// </summary>
internal sealed class Splicer(RestoreSources sources, Func<ISourceSink> newSink, FileProgress? progress)
{
    /// <summary>A mark is stamped when the journal comes to it, which may be a little after a cut that it precedes.</summary>
    private const long MarkDelay = 1000;

    private readonly Dictionary<SourceFile, Dictionary<uint, (long First, long Last)>> _numbers = [];

    /// <summary>False if the log has no frame near that one.</summary>
    public bool MayHold(SourceFile log, ChainPosition position) =>
        NumbersIn(log, position.LogId) is var (first, last) && first <= position.Number + 1 && position.Number <= last;

    public DataState Extend(DataState state, IReadOnlyList<Candidate> logs)
    {
        // A rewrite copies its last frames, so one log may bridge another's damage.
        SourceFile[] files = [.. logs.Where(log => log.Source.Parts is [_]).Select(log => log.Source.Parts[0])];
        for (DataState? before = null; state.Position is not null && !ReferenceEquals(state, before);)
        {
            before = state;
            foreach (SourceFile file in files)
            {
                if (MayHold(file, state.Position!.Value) && FindJoin(state, file) is { } join && !AwaitsProof(state, join, files))
                    state = ReadOn(state, file, join);
            }
        }

        return state;
    }

    /// <summary>
    /// A later rewrite's start frame gives only a number. If the log that the snapshot was saved from is here, it must agree.
    /// </summary>
    private bool AwaitsProof(DataState state, long join, SourceFile[] logs) =>
        state is { Frames: [], Offset: { } offset, Position: { } position } && join != offset
        && logs.Any(log =>
            NumbersIn(log, position.LogId) is var (first, last) && first < position.Number && position.Number <= last);

    /// <summary>It costs one pass over each log, however often it is asked.</summary>
    private (long First, long Last)? NumbersIn(SourceFile log, uint logId)
    {
        if (!_numbers.TryGetValue(log, out var chains))
        {
            _numbers[log] = chains = [];
            foreach ((FrameHeader header, _, _) in FrameSearch.In(log, 0, progress))
            {
                (long first, long last) = chains.GetValueOrDefault(header.LogId, (header.Number, header.Number));
                chains[header.LogId] = (Math.Min(first, header.Number), Math.Max(last, header.Number));
            }
        }

        return chains.TryGetValue(logId, out var range) ? range : null;
    }

    private static bool IsNextAt(SourceFile log, long offset, ChainPosition last)
    {
        Span<byte> bytes = stackalloc byte[FrameHeader.LongestLine];
        bytes = bytes[..log.File.Read(offset, bytes)];
        if (LogCommands.TimestampOf(bytes) is not null)
            bytes = bytes[(bytes.IndexOf((byte)'\n') + 1)..];
        return FrameHeader.Parse(bytes, out FrameHeader header, out _) == HeaderStatus.Valid && header.LogId == last.LogId
            && header.Kind is FrameKind.Writes or FrameKind.Flush or FrameKind.Mark
            && header.Number == last.Number + (header.Kind == FrameKind.Flush ? 0 : 1);
    }

    /// <summary>The offset at which the state's last frame ends in this log.</summary>
    private long? FindJoin(DataState state, SourceFile log)
    {
        ChainPosition last = state.Position!.Value;
        (long? before, long? after, bool isFirst) = (null, null, true);
        List<FoundFrame> matches = [];
        foreach (FoundFrame frame in FrameSearch.Mending(log, state.Offset, progress))
        {
            FrameHeader header = frame.Header;
            if (header.LogId != last.LogId)
                continue;
            bool isMatch = header.Kind == FrameKind.Start ? isFirst && header.Number == last.Number
                : state.LastFrame is { } known ? header == known
                : header.Kind != FrameKind.Flush && header.Number == last.Number && frame.End == (state.Offset ?? frame.End);
            if (isMatch && matches.Count < 2)
                matches.Add(frame);
            isFirst = false;

            bool isHeld = header.Number + (header.Kind == FrameKind.Flush ? 1 : 0) <= last.Number;
            bool isWrite = header.Kind is FrameKind.Writes or FrameKind.Flush;
            if (isWrite && isHeld)
                before = header.Time;
            else if (isWrite)
                after ??= header.Time;
            else if (header.Kind == FrameKind.Mark && isHeld)
                before = Math.Max(before ?? 0, header.Time - MarkDelay);
        }

        bool fits = !(before > state.Time) && !(after < state.Time);
        if (matches.Exists(frame => frame.End == state.Offset))
        {
            // Where the clock was set back across the snapshot, or a stamp is plainly wrong, times prove nothing.
            return fits || before > after || sources.IsInFuture(state.Time) || sources.IsInFuture(before) ? state.Offset : null;
        }

        return matches is [var only] && (state.LastFrame is not null || fits) ? only.End : null;
    }

    private DataState ReadOn(DataState state, SourceFile log, long join)
    {
        if (join > log.Length)
            return state;

        if (IsNextAt(log, join, state.Position!.Value))
        {
            byte[] start = state.StartFrame();
            var rest = new JoinedFile(new FileSlice(log, 0, 0), start, [new FileSlice(log, join, log.Length)]);
            Reading reading = new DataSource(log.Path, [new SourceFile(log.Path, rest, rest.Length)]).Read(newSink(), progress);
            LogSummary? good = reading.Problem is null ? reading.Files[0].Log : reading.Problem.GoodPart;
            if (good is { LastFrame.Kind: not FrameKind.Start })
                return state.With(new FileSlice(log, join, join + good.GoodLength - start.Length), good);
        }

        return state.EndIn(log) >= join ? state : state.With(new FileSlice(log, join, join), null);
    }
}
