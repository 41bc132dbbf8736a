using System.Buffers.Text;
using ActorKv.Resp;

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

    /// <summary>The Unix milliseconds of a <c>#TS</c> line at the start of the bytes.</summary>
    public static long? TimestampOf(ReadOnlySpan<byte> bytes) =>
        bytes.StartsWith("#TS:"u8) && Utf8Parser.TryParse(bytes[4..], out uint seconds, out _) ? seconds * 1000L : null;
}
