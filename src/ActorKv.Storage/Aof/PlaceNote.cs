using System.Buffers;
using System.Buffers.Binary;
using System.Buffers.Text;
using System.Text;
using ActorKv.Resp;

namespace ActorKv.Storage.Aof;

/// <summary>A place in a replication stream, and the database that is selected there.</summary>
/// <param name="History">Names the stream. Only replication knows what the text means.</param>
internal readonly record struct StreamPlace(string History, long Offset, int Database);

/// <summary>
/// The comment before a frame that says where in the replication stream the data stands once that frame has run. It comes first
/// so that no crash can leave the frame without it. Its check covers the frame and the note's own offset in the file, so an edit
/// anywhere before it, such as a deleted flush, makes it worthless. The history is named in an earlier line of its own.
/// </summary>
internal readonly record struct PlaceNote(long Offset, int Database, uint Check)
{
    /// <summary>Room is left for a note before its frame's commands are known.</summary>
    public const int Size = 40;

    public static ReadOnlySpan<byte> Magic => "#AT:"u8;

    public static ReadOnlySpan<byte> HistoryMagic => "#ID:"u8;

    /// <summary>For a frame that ends in the middle of a batch, where the stream has no offset.</summary>
    public static ReadOnlySpan<byte> Blank => "#AT:---------------- -------- --------\r\n"u8;

    /// <summary>The line is a note, or names a history.</summary>
    public static bool Opens(ReadOnlySpan<byte> line) => line.StartsWith(Magic) || line.StartsWith(HistoryMagic);

    public static void WriteHistory(string history, ByteBuffer output) =>
        output.Append([.. HistoryMagic, .. Encoding.ASCII.GetBytes(history), .. "\r\n"u8]);

    public static PlaceNote For(StreamPlace place, in FrameHeader frame, long fileOffset)
    {
        ReadOnlySpan<long> numbers = [place.Offset, place.Database, fileOffset, frame.AofId, frame.Number, (long)frame.Checksum];
        Span<byte> covered = stackalloc byte[(numbers.Length * sizeof(long)) + place.History.Length];
        for (int i = 0; i < numbers.Length; i++)
            BinaryPrimitives.WriteInt64LittleEndian(covered[(i * sizeof(long))..], numbers[i]);
        Encoding.Latin1.GetBytes(place.History, covered[(numbers.Length * sizeof(long))..]);
        return new PlaceNote(place.Offset, place.Database, (uint)RedisCrc.Of(covered));
    }

    /// <summary>Null for a blank note, and for any other line. The line has its line end.</summary>
    public static PlaceNote? Parse(ReadOnlySpan<byte> line) =>
        line.Length == Size && line.StartsWith(Magic)
        && Utf8Parser.TryParse(line[4..20], out long offset, out _, 'x')
        && Utf8Parser.TryParse(line[21..29], out int database, out _, 'x')
        && Utf8Parser.TryParse(line[30..38], out uint check, out _, 'x')
            ? new PlaceNote(offset, database, check)
            : null;

    /// <summary>Null unless it was written for this history, this frame and this offset in the file.</summary>
    public StreamPlace? Verify(string history, in FrameHeader frame, long fileOffset) =>
        new StreamPlace(history, Offset, Database) is var place && this == For(place, frame, fileOffset) ? place : null;

    public void FillIn(Span<byte> blank)
    {
        Utf8Formatter.TryFormat(Offset, blank[4..], out _, new StandardFormat('x', 16));
        Utf8Formatter.TryFormat(Database, blank[21..], out _, new StandardFormat('x', 8));
        Utf8Formatter.TryFormat(Check, blank[30..], out _, new StandardFormat('x', 8));
    }
}
