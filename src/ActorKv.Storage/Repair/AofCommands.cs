using System.Buffers.Text;
using ActorKv.Resp;
using ActorKv.Storage.Aof;

namespace ActorKv.Storage.Repair;

/// <summary>The commands and lines that give an AOF its shape.</summary>
internal static class AofCommands
{
    public static bool IsMulti(in Request request) => request.Is(0, "MULTI"u8);

    public static bool IsExec(in Request request) => request.Is(0, "EXEC"u8);

    public static bool IsSelect(in Request request) => request.Is(0, "SELECT"u8);

    public static bool IsFlush(in Request request) => request.Is(0, "FLUSHALL"u8) || request.Is(0, "FLUSHDB"u8);

    /// <summary>It changes no data.</summary>
    public static bool IsStructure(in Request request) => IsSelect(request) || IsMulti(request) || IsExec(request);

    /// <summary>How many of the first bytes are comments that the node writes before a frame.</summary>
    public static int SizeOfLeadIn(ReadOnlySpan<byte> bytes)
    {
        int size = 0;
        while ((TimestampOf(bytes[size..]) is not null || PlaceNote.Opens(bytes[size..]))
            && bytes[size..].IndexOf((byte)'\n') is >= 0 and int lineEnd)
        {
            size += lineEnd + 1;
        }

        return size;
    }

    /// <summary>The Unix milliseconds of a <c>#TS</c> line at the start of the bytes.</summary>
    public static long? TimestampOf(ReadOnlySpan<byte> bytes) =>
        bytes.StartsWith("#TS:"u8) && Utf8Parser.TryParse(bytes[4..], out uint seconds, out _) ? seconds * 1000L : null;
}
