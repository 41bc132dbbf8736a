using System.Buffers.Binary;
using ActorKv.Resp;

namespace ActorKv.Storage.Rdb;

/// <summary>Function libraries in snapshots and in FUNCTION DUMP's payload. Each is an opcode and its source.</summary>
internal static class LibraryRecords
{
    private const ushort Version = 10;
    private const int FooterSize = sizeof(ushort) + sizeof(ulong);

    public static void Write(ReadOnlySpan<byte> source, bool asCommand, ByteBuffer output)
    {
        if (asCommand)
        {
            output.WriteArrayHeader(3);
            output.WriteBulk("FUNCTION"u8);
            output.WriteBulk("LOAD"u8);
            output.WriteBulk(source);
            return;
        }

        output.WriteCode(RdbCode.Function);
        output.WriteRdbString(source);
    }

    public static Span<byte> ToPayload(IEnumerable<byte[]> sources)
    {
        var output = new ByteBuffer();
        foreach (byte[] source in sources)
            Write(source, asCommand: false, output);
        BinaryPrimitives.WriteUInt16LittleEndian(output.Reserve(FooterSize), Version);
        output.Advance(sizeof(ushort));
        output.WriteInt64((long)RedisCrc.Of(output.Span));
        return output.Span;
    }

    /// <exception cref="RdbFormatException">The payload is unsound.</exception>
    public static List<byte[]> FromPayload(ReadOnlySpan<byte> payload)
    {
        if (!DumpPayload.IsSealed(payload))
            throw new RdbFormatException("DUMP payload version or checksum are wrong");

        List<byte[]> sources = [];
        for (var input = new RdbInput(payload[..^FooterSize]); !input.Buffered.IsEmpty;)
        {
            sources.Add((RdbCode)input.ReadByte() switch
            {
                RdbCode.Function => input.ReadString().ToArray(),
                RdbCode.EarlyFunction => throw new RdbFormatException("Pre-GA function format not supported"),
                _ => throw new RdbFormatException("given type is not a function"),
            });
        }

        return sources;
    }

    /// <summary>A library's source starts with a line such as <c>#!lua name=mylib</c>.</summary>
    public static ReadOnlySpan<byte> NameIn(ReadOnlySpan<byte> source)
    {
        int mark = source.IndexOf("name="u8);
        ReadOnlySpan<byte> name = mark < 0 ? source : source[(mark + "name="u8.Length)..];
        int end = name.IndexOfAny(" \t\r\n"u8);
        return end < 0 ? name : name[..end];
    }
}
