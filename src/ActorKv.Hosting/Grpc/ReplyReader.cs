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

    private static long Number(ReadOnlySpan<byte> line) => long.Parse(line[1..], CultureInfo.InvariantCulture);

    private static long ItemsAfter(ReadOnlySpan<byte> line) => (char)line[0] switch
    {
        '*' or '~' or '>' => Math.Max(0, Number(line)),
        '%' => 2 * Number(line),
        _ => 0,
    };

    private static Verbatim VerbatimOf(byte[] bytes) =>
        new() { Format = Encoding.Latin1.GetString(bytes, 0, 3), Text = UnsafeByteOperations.UnsafeWrap(bytes.AsMemory(4)) };

    private Reply Read(int depth)
    {
        ReadOnlySpan<byte> line = ReadLine();
        ReadOnlySpan<byte> text = line[1..];
        return (char)line[0] switch
        {
            '+' => text.SequenceEqual("OK"u8) ? Ok : new Reply { Status = ByteString.CopyFrom(text) },
            '-' => new Reply { Error = Statuses.ErrorOf(Encoding.UTF8.GetString(text)) },
            ':' => new Reply { Integer = Number(line) },
            ',' => new Reply { Real = ParseDouble(text) },
            '#' => new Reply { Boolean = text[0] == 't' },
            '(' => new Reply { BigNumber = ByteString.CopyFrom(text) },
            '_' => Null,
            _ when text[0] == '-' => Null,
            '$' => new Reply { Bulk = UnsafeByteOperations.UnsafeWrap(ReadBulk(Number(line))) },
            '=' => new Reply { Verbatim = VerbatimOf(ReadBulk(Number(line))) },
            _ when depth == DeepestNesting => Skip(ItemsAfter(line)),
            '%' => new Reply { Map = ReadMap(Number(line), depth + 1) },
            '~' => new Reply { Set = ReadList(Number(line), depth + 1) },
            _ => new Reply { Array = ReadList(Number(line), depth + 1) },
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
            ReadOnlySpan<byte> line = ReadLine();
            items += ItemsAfter(line);
            if ((char)line[0] is '$' or '=' && Number(line) >= 0)
                ReadBulk(Number(line));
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
