using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Repair;

/// <summary>What lies after a cut, as far as it can be made out. SELECT, MULTI and EXEC are not counted.</summary>
internal sealed record Loss(long Bytes, long Commands, long? FirstTime, long? LastTime)
{
    private const int LookAhead = 64 << 10;

    public static Loss After(SourceFile file, long cut, FileProgress? progress = null)
    {
        FileWindow input = file.Window(progress);
        var parser = new RequestParser();
        (long commands, long? time, long? first, long? last) = (0, null, null, null);
        for (input.Seek(cut); input.Remaining > 0;)
        {
            // Only a header's length is trusted, so a damaged command can't make the buffer grow.
            ReadOnlySpan<byte> bytes = input.Peek(LookAhead);
            if (bytes[0] == '#' && FrameHeader.Parse(bytes, out FrameHeader header, out int size) == HeaderStatus.Valid)
            {
                time = header.Time;
                input.Peek(size + header.Length);
                input.Skip(size);
            }
            else if (LogReader.TryParseCommand(input.Buffer, input.Start, input.Start + bytes.Length, parser, out Request request))
            {
                if (!LogCommands.IsStructure(request))
                    (commands, first, last) = (commands + 1, first ?? time, time);
                input.Skip(request.Bytes.Length);
            }
            else
            {
                time = LogCommands.TimestampOf(bytes) ?? time;
                input.Skip(bytes[1..].IndexOfAny("#*"u8) is >= 0 and int next ? next + 1 : bytes.Length);
            }
        }

        return new Loss(file.Length - cut, commands, first, last);
    }
}
