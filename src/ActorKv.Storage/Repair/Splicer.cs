using ActorKv.Storage.Aof;

namespace ActorKv.Storage.Repair;

/// <summary>
/// Carries a state on with the sound frames that followed it. An id and a number are not proof of that. An AOF that was cut and
/// then written to uses its numbers again; a flush has no number, so one that is damaged or deleted leaves no gap; and a value
/// may hold text that looks like frames. So the header of the state's last frame must be found, the next frame must start
/// at the very byte where that one ends, and the times on either side must fit.
/// </summary>
internal sealed class Splicer(RestoreSources sources, Func<ISourceSink> newSink, FileProgress? progress)
{
    /// <summary>A mark is stamped when the journal comes to it, which may be a little after a cut that it precedes.</summary>
    private const long MarkDelay = 1000;

    private readonly Dictionary<SourceFile, Dictionary<uint, (long First, long Last)>> _numbers = [];

    /// <summary>False if the AOF has no frame near that one.</summary>
    public bool MayContain(SourceFile aof, ChainPosition position) =>
        NumbersIn(aof, position.AofId) is var (first, last) && first <= position.Number + 1 && position.Number <= last;

    public DataState Extend(DataState state, IReadOnlyList<Candidate> aofs)
    {
        // A rewrite copies its last frames, so one AOF may bridge another's damage.
        SourceFile[] files = [.. aofs.Where(aof => aof.Source.Parts is [_]).Select(aof => aof.Source.Parts[0])];
        for (DataState? before = null; state.Position is not null && !ReferenceEquals(state, before);)
        {
            before = state;
            foreach (SourceFile file in files)
            {
                if (MayContain(file, state.Position!.Value) && FindJoin(state, file) is { } join
                    && !AwaitsProof(state, join, files))
                    state = ReadOn(state, file, join);
            }
        }

        return state;
    }

    /// <summary>
    /// A later rewrite's start frame gives only a number. If the AOF that the snapshot was saved from is here, it must agree.
    /// </summary>
    private bool AwaitsProof(DataState state, long join, SourceFile[] aofs) =>
        state is { Frames: [], Offset: { } offset, Position: { } position } && join != offset
        && aofs.Any(aof =>
            NumbersIn(aof, position.AofId) is var (first, last) && first < position.Number && position.Number <= last);

    /// <summary>It costs one pass over each AOF, however often it is asked.</summary>
    private (long First, long Last)? NumbersIn(SourceFile aof, uint aofId)
    {
        if (!_numbers.TryGetValue(aof, out var chains))
        {
            _numbers[aof] = chains = [];
            foreach ((FrameHeader header, _, _) in FrameSearch.In(aof, 0, progress))
            {
                (long first, long last) = chains.GetValueOrDefault(header.AofId, (header.Number, header.Number));
                chains[header.AofId] = (Math.Min(first, header.Number), Math.Max(last, header.Number));
            }
        }

        return chains.TryGetValue(aofId, out var range) ? range : null;
    }

    private static bool IsNextAt(SourceFile aof, long offset, ChainPosition last)
    {
        Span<byte> bytes = stackalloc byte[FrameHeader.LongestLine];
        bytes = bytes[..aof.File.Read(offset, bytes)];
        bytes = bytes[AofCommands.SizeOfLeadIn(bytes)..];
        return FrameHeader.Parse(bytes, out FrameHeader header, out _) == HeaderStatus.Valid && header.AofId == last.AofId
            && header.Kind is FrameKind.Writes or FrameKind.Flush or FrameKind.Mark
            && header.Number == last.Number + (header.Kind == FrameKind.Flush ? 0 : 1);
    }

    /// <summary>The offset at which the state's last frame ends in this AOF.</summary>
    private long? FindJoin(DataState state, SourceFile aof)
    {
        ChainPosition last = state.Position!.Value;
        (long? before, long? after, bool isFirst) = (null, null, true);
        List<FoundFrame> matches = [];
        foreach (FoundFrame frame in FrameSearch.Mending(aof, state.Offset, progress))
        {
            FrameHeader header = frame.Header;
            if (header.AofId != last.AofId)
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

    private DataState ReadOn(DataState state, SourceFile aof, long join)
    {
        if (join > aof.Length)
            return state;

        if (IsNextAt(aof, join, state.Position!.Value))
        {
            byte[] start = state.StartFrame();
            var rest = new JoinedFile(new FileSlice(aof, 0, 0), start, [new FileSlice(aof, join, aof.Length)]);
            Reading reading = new DataSource(aof.Path, [new SourceFile(aof.Path, rest, rest.Length)]).Read(newSink(), progress);
            AofSummary? good = reading.Problem is null ? reading.Files[0].Aof : reading.Problem.GoodPart;
            if (good is { LastFrame.Kind: not FrameKind.Start })
                return state.With(new FileSlice(aof, join, join + good.GoodLength - start.Length), good);
        }

        return state.EndIn(aof) >= join ? state : state.With(new FileSlice(aof, join, join), null);
    }
}
