using ActorKv.Resp;
using ActorKv.Storage.Aof;

namespace ActorKv.Storage.Repair;

/// <summary>
/// A state that the data really had, and the sound bytes that give it: a snapshot or the good part of an AOF, then any frames
/// that are known to have followed.
/// </summary>
internal sealed record DataState
{
    private readonly DataSource _origin;
    private byte[] _startFrame = [];

    private DataState(DataSource origin) => Source = _origin = origin;

    /// <summary>Reads as a sound AOF or snapshot. It shares its files, so it is not disposed.</summary>
    public DataSource Source { get; private init; }

    /// <summary>The path of the snapshot or AOF that it starts from.</summary>
    public string Root => _origin.Path;

    public bool IsFromSnapshot => _origin.Parts[0].IsSnapshot;

    /// <summary>The frames after the root. An empty slice says where the next frame was, though it is not sound.</summary>
    public IReadOnlyList<FileSlice> Frames { get; private init; } = [];

    /// <summary>The AOFs that add something to the root.</summary>
    public string[] LaterAofs => [.. Frames.Where(slice => slice.Length > 0).Select(slice => slice.File.Path).Distinct()];

    /// <summary>Of the last write, or else of the base; null if the files don't say.</summary>
    public long? Time { get; private init; }

    public long? BaseTime { get; private init; }

    /// <summary>The last frame that it holds.</summary>
    public ChainPosition? Position { get; private init; }

    /// <summary>That frame's header, if it was read and is not a start frame, which stands for any frame of its number.</summary>
    public FrameHeader? LastFrame { get; private init; }

    /// <summary>Where a snapshot says that frame ended.</summary>
    public long? Offset { get; private init; }

    public bool HasRemovedFlushes { get; private init; }

    /// <summary>The good part of what was read; null if there is none.</summary>
    public static DataState? Of(DataSource source, Reading reading)
    {
        if (reading.Files is [{ Aof: null, Snapshot: { } snapshot } file])
        {
            var at = snapshot.Relation as AofRelation.At;
            return new DataState(source.UpTo(file.File, file.GoodLength))
            {
                Time = snapshot.SavedAt,
                BaseTime = snapshot.SavedAt,
                Position = at?.Position,
                Offset = at?.Offset,
            };
        }

        if (reading.Verdict != Verdict.Sound && reading.GoodLength is null)
            return null;
        List<(SourceFile File, AofSummary Aof)> parts = [.. reading.Files.Select(part => (part.File, part.Aof!))];
        if (reading.Problem is { GoodPart: { } goodPart })
            parts.Add((reading.Last, goodPart));

        AofSummary last = parts[^1].Aof;
        AofSummary? written = parts.LastOrDefault(part => !part.File.IsBase && part.Aof.GoodLength > part.Aof.BaseLength).Aof;
        long? baseTime = parts[0].Aof.BaseTime ?? (parts[0].File.IsBase ? parts[0].Aof.LastWriteTime : null);
        return new DataState(source.UpTo(reading.Last, last.GoodLength))
        {
            Time = written is null ? baseTime : written.LastWriteTime ?? (written.Chain is null ? null : written.BaseTime),
            BaseTime = baseTime,
            Position = parts is [_] ? last.Chain : null,
            LastFrame = last.LastFrame is { Kind: not FrameKind.Start } ? last.LastFrame : null,
            HasRemovedFlushes = last.RemovedFlushes > 0,
        };
    }

    /// <summary>A start frame that the frames after this state follow on from.</summary>
    public byte[] StartFrame()
    {
        var frame = new ByteBuffer();
        FrameBuilder.WriteFrame(FrameKind.Start, Position!.Value, Time ?? 0, [], frame);
        return frame.Span.ToArray();
    }

    /// <summary>
    /// The state after some more frames. <paramref name="summary"/> is of those frames, and null if there are none.
    /// </summary>
    public DataState With(FileSlice slice, AofSummary? summary)
    {
        FileSlice[] frames = [.. Frames, slice];
        if (summary is null)
            return this with { Frames = frames };

        byte[] startFrame = IsFromSnapshot && _startFrame.Length == 0 ? StartFrame() : _startFrame;
        var joined = new JoinedFile(new FileSlice(_origin.Parts[0], 0, _origin.Parts[0].Length), startFrame, frames);
        string name = string.Join(" + ", frames.Select(part => part.File.Path).Prepend(Root).Distinct());
        return this with
        {
            _startFrame = startFrame,
            Source = new DataSource(name, [new SourceFile(name, joined, joined.Length)]),
            Frames = frames,
            Time = summary.LastWriteTime ?? Time,
            Position = summary.Chain,
            LastFrame = summary.LastFrame,
            Offset = null,
        };
    }

    /// <summary>How far into a file of an AOF this state reaches; null if that is not known.</summary>
    public long? EndIn(SourceFile aof) => Frames.Where(slice => slice.File.Path == aof.Path).Max(slice => (long?)slice.To)
        ?? _origin.Parts.FirstOrDefault(part => part.Path == aof.Path)?.Length;
}
