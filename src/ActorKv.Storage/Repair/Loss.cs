using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Repair;

/// <summary>What lies after a cut, as far as it can be made out. SELECT, MULTI and EXEC are not counted.</summary>
internal sealed record Loss(long Bytes, long Commands, long? FirstTime, long? LastTime)
{
    private const int LookAhead = 64 << 10;

    /// <summary>Where the last of those commands is.</summary>
    public (SourceFile File, long Offset)? Last { get; private init; }

    public static Loss After(SourceFile file, long cut, FileProgress? progress = null) =>
        new Loss(0, 0, null, null).And(file, cut, null, null, progress);

    /// <summary>What an AOF has that a state lacks, or that lies after its base if there is no state.</summary>
    /// <param name="name">Counts only this command.</param>
    public static Loss Beyond(DataState? state, DataSource aof, FileProgress? progress, byte[]? name = null)
    {
        // Where the state has no place in the AOF, only the times tell.
        long? after = aof.Parts.Any(part => state?.EndIn(part) is not null) ? null : state?.Time;
        return aof.Parts.Where(part => !part.IsBase && part.Problem is null).Aggregate(
            new Loss(0, 0, null, null),
            (loss, part) => loss.And(part, state?.EndIn(part) ?? EndOfBase(part), after, name, progress));
    }

    private static long EndOfBase(SourceFile aof) =>
        FrameSearch.In(aof).FirstOrDefault(frame => frame.Header.Kind != FrameKind.Base) is { Header.Kind: FrameKind.Start } start
            ? start.Offset
            : 0;

    private Loss And(SourceFile file, long cut, long? after, byte[]? name, FileProgress? progress)
    {
        FileWindow input = file.Window(progress);
        var parser = new RequestParser();
        (long commands, long? time, long? first, long? last, var place) = (Commands, (long?)null, FirstTime, LastTime, Last);
        bool inBase = false;
        for (input.Seek(cut); input.Remaining > 0;)
        {
            // Only a header's length is trusted, so a damaged command can't make the buffer grow.
            ReadOnlySpan<byte> bytes = input.Peek(LookAhead);
            if (bytes[0] == '#' && FrameHeader.Parse(bytes, out FrameHeader header, out int size) == HeaderStatus.Valid)
            {
                (time, inBase) = (header.Time, header.Kind == FrameKind.Base);
                input.Peek(size + header.Length);
                input.Skip(size);
            }
            else if (AofReader.TryParseCommand(input.Buffer, input.Start, input.Start + bytes.Length, parser, out Request request))
            {
                if (!inBase && !(time <= after) && (name is null ? !AofCommands.IsStructure(request) : request.Is(0, name)))
                {
                    commands++;
                    first ??= time;
                    last = time;
                    place = (file, input.Offset);
                }

                input.Skip(request.Bytes.Length);
            }
            else
            {
                time = AofCommands.TimestampOf(bytes) ?? time;
                input.Skip(bytes[1..].IndexOfAny("#*"u8) is >= 0 and int next ? next + 1 : bytes.Length);
            }
        }

        return new Loss(Bytes + file.Length - cut, commands, first, last) { Last = place };
    }
}
