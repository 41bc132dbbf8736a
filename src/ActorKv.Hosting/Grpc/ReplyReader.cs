using System.Globalization;
using System.Text;
using ActorKv.Node.Clients;
using ActorKv.Resp;
using ActorKv.V1;
using Google.Protobuf;

namespace ActorKv.Hosting.Grpc;

/// <summary>Turns a pipeline's RESP3 output, which always ends with a whole reply, into typed replies.</summary>
internal sealed class ReplyReader(OutputQueue output)
{
    // Protobuf parsers stop at 100 nested messages, and a map costs three.
    private const int DeepestNesting = 30;

    private static readonly Reply Ok = new() { Status = ByteString.CopyFrom("OK"u8) };
    private static readonly Reply Null = new() { Null = new Null() };
    private static readonly Reply TooDeep = new() { Error = Statuses.ErrorOf("ERR the reply is nested too deeply for gRPC") };

    private readonly ByteBuffer _line = new();

    public Reply Read() => Read(depth: 0);

    private static double ParseDouble(ReadOnlySpan<byte> text) =>
        text.EndsWith("inf"u8) ? text[0] == '-' ? double.NegativeInfinity : double.PositiveInfinity
        : double.TryParse(text, CultureInfo.InvariantCulture, out double value) ? value
        : double.NaN;

    private static Verbatim VerbatimOf(byte[] bytes) => new()
    {
        Format = Encoding.Latin1.GetString(bytes, 0, ReplyHeader.FormatPrefix - 1),
        Text = UnsafeByteOperations.UnsafeWrap(bytes.AsMemory(ReplyHeader.FormatPrefix)),
    };

    private Reply Read(int depth)
    {
        var header = new ReplyHeader(ReadLine());
        ReadOnlySpan<byte> text = header.Text;
        return header.Type switch
        {
            _ when header.IsNull => Null,
            ReplyType.Status => text.SequenceEqual("OK"u8) ? Ok : new Reply { Status = ByteString.CopyFrom(text) },
            ReplyType.Error => new Reply { Error = Statuses.ErrorOf(Encoding.UTF8.GetString(text)) },
            ReplyType.Integer => new Reply { Integer = header.Number },
            ReplyType.Double => new Reply { Real = ParseDouble(text) },
            ReplyType.Boolean => new Reply { Boolean = text[0] == 't' },
            ReplyType.BigNumber => new Reply { BigNumber = ByteString.CopyFrom(text) },
            ReplyType.Bulk => new Reply { Bulk = UnsafeByteOperations.UnsafeWrap(ReadBulk(header.Number)) },
            ReplyType.Verbatim => new Reply { Verbatim = VerbatimOf(ReadBulk(header.Number)) },
            ReplyType.BulkError or ReplyType.Attribute => throw new InvalidOperationException($"No node sends {header.Type}."),
            _ when depth == DeepestNesting => Skip(header.Items),
            ReplyType.Map => new Reply { Map = ReadMap(header.Number, depth + 1) },
            ReplyType.Set => new Reply { Set = ReadList(header.Number, depth + 1) },
            _ => new Reply { Array = ReadList(header.Number, depth + 1) },
        };
    }

    private ReplyList ReadList(long count, int depth)
    {
        var list = new ReplyList { Items = { Capacity = (int)count } };
        while (count-- > 0)
            list.Items.Add(Read(depth));
        return list;
    }

    private ReplyMap ReadMap(long count, int depth)
    {
        var map = new ReplyMap();
        while (count-- > 0)
            map.Pairs.Add(new ReplyMap.Types.Pair { Key = Read(depth), Value = Read(depth) });
        return map;
    }

    private Reply Skip(long items)
    {
        for (; items > 0; items--)
        {
            var header = new ReplyHeader(ReadLine());
            items += header.Items;
            if (header.HasBody)
                ReadBulk(header.Number);
        }

        return TooDeep;
    }

    /// <summary>Valid until the next read.</summary>
    private ReadOnlySpan<byte> ReadLine()
    {
        _line.Clear();
        for (int end = -1; end < 0;)
        {
            ReadOnlySpan<byte> piece = Front();
            end = piece.IndexOf((byte)'\n');
            piece = end < 0 ? piece : piece[..(end + 1)];
            _line.Append(piece);
            output.Consume(piece.Length);
        }

        return _line.Span[..^2];
    }

    private byte[] ReadBulk(long length)
    {
        byte[] bytes = GC.AllocateUninitializedArray<byte>((int)length);
        for (Span<byte> rest = bytes; !rest.IsEmpty;)
        {
            int count = Math.Min(rest.Length, Front().Length);
            Front()[..count].CopyTo(rest);
            output.Consume(count);
            rest = rest[count..];
        }

        ReadLine();
        return bytes;
    }

    private ReadOnlySpan<byte> Front() => output.Length > 0 ? output.Front : throw new InvalidOperationException("A reply is cut short.");
}
