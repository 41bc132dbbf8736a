using System.Buffers.Text;
using System.Text;

namespace ActorKv.Resp;

/// <summary>Writes replies in RESP2 or RESP3. Strings are Latin-1, so that a client's bytes can be echoed unchanged.</summary>
internal sealed class ReplyWriter
{
    /// <summary>Leaves room below the largest .NET array for the lines around the values.</summary>
    private const int MaxBytes = 1800 << 20;

    public ByteBuffer Buffer { get; } = new();

    public bool Resp3 { get; set; }

    /// <summary>
    /// For replies that nobody reads but for their errors. They can't overflow, so no command is refused for that.
    /// </summary>
    public bool DiscardsValues { get; init; }

    /// <summary>
    /// Set once a value was left out for want of room. The command still runs to its end, so that its change is whole,
    /// and its reply is then replaced with an error.
    /// </summary>
    public bool Overflowed { get; private set; }

    /// <summary>Takes back all that was written from <paramref name="position"/> on.</summary>
    public void Rewind(int position)
    {
        Buffer.Truncate(position);
        Overflowed = false;
    }

    public void Ok() => Buffer.Append("+OK\r\n"u8);

    public void Status(string text) => Line('+', text);

    /// <summary>The text starts with its code, such as <c>ERR</c>.</summary>
    public void Error(string text) => Line('-', text);

    public void Integer(long value) => Buffer.WriteNumberLine(':', value);

    /// <summary>The integer 1 or 0, in both protocols.</summary>
    public void Flag(bool value) => Buffer.Append(value ? ":1\r\n"u8 : ":0\r\n"u8);

    public void Bulk(ReadOnlySpan<byte> value)
    {
        if (HasRoom(value.Length))
            Buffer.WriteBulk(value);
    }

    public void Bulk(string text) => Bulk(Encoding.Latin1.GetBytes(text));

    public void Bulk(long value) => Buffer.WriteBulk(value);

    public void Double(double value)
    {
        if (!HasRoom(Numbers.MaxDoubleLength))
            return;
        if (!Resp3)
        {
            Buffer.WriteBulk(value);
            return;
        }

        Buffer.Append((byte)',');
        Buffer.Append(Numbers.Format(value, stackalloc byte[Numbers.MaxDoubleLength]));
        Buffer.Append("\r\n"u8);
    }

    /// <summary>Text for people to read, as INFO gives.</summary>
    public void Verbatim(string text)
    {
        if (!Resp3)
        {
            Bulk(text);
            return;
        }

        Buffer.WriteNumberLine('=', text.Length + 4);
        Buffer.Append(Encoding.Latin1.GetBytes($"txt:{text}\r\n"));
    }

    public void Null() => Buffer.Append(Resp3 ? "_\r\n"u8 : "$-1\r\n"u8);

    public void NullArray() => Buffer.Append(Resp3 ? "_\r\n"u8 : "*-1\r\n"u8);

    public void Array(long count)
    {
        if (HasRoom(0))
            Buffer.WriteArrayHeader(count);
    }

    public void Set(long count) => Buffer.WriteNumberLine(Resp3 ? '~' : '*', count);

    /// <summary>Starts a message that answers no request.</summary>
    public void Push(long count) => Buffer.WriteNumberLine(Resp3 ? '>' : '*', count);

    public void Map(long pairs) => Buffer.WriteNumberLine(Resp3 ? '%' : '*', Resp3 ? pairs : 2 * pairs);

    /// <summary>For an array whose length is known only at its end: write the items, then call <see cref="EndArray"/>.</summary>
    public int BeginArray() => Buffer.Length;

    public void EndArray(int begin, long count) => Insert(begin, '*', count);

    public void EndSet(int begin, long count) => Insert(begin, Resp3 ? '~' : '*', count);

    /// <summary>Ends a map in RESP3, and in RESP2 an array whose items are pairs.</summary>
    public void EndPairs(int begin, long pairs) => Insert(begin, Resp3 ? '%' : '*', pairs);

    /// <summary>Ends a reply of the SCAN family, whose items were written after <see cref="BeginArray"/>.</summary>
    public void EndScan(int begin, long count, ulong cursor)
    {
        int end = Buffer.Length;
        Span<byte> digits = stackalloc byte[Numbers.MaxIntegerLength];
        Utf8Formatter.TryFormat(cursor, digits, out int length);
        Buffer.WriteArrayHeader(2);
        Buffer.WriteBulk(digits[..length]);
        Buffer.WriteArrayHeader(count);
        MoveBack(end, begin);
    }

    private void Insert(int position, char marker, long count)
    {
        int end = Buffer.Length;
        Buffer.WriteNumberLine(marker, count);
        MoveBack(end, position);
    }

    private void MoveBack(int from, int to)
    {
        Span<byte> header = stackalloc byte[Buffer.Length - from];
        Buffer.Span[from..].CopyTo(header);
        Buffer.Span[to..from].CopyTo(Buffer.Span[(to + header.Length)..]);
        header.CopyTo(Buffer.Span[to..]);
    }

    private bool HasRoom(int length)
    {
        if (DiscardsValues)
            return false;
        if (length > MaxBytes - Buffer.Length)
            Overflowed = true;
        return !Overflowed;
    }

    private void Line(char marker, string text)
    {
        Buffer.Append((byte)marker);
        Span<byte> line = Buffer.Reserve(text.Length);
        line = line[..Encoding.Latin1.GetBytes(text, line)];
        line.Replace((byte)'\r', (byte)' ');
        line.Replace((byte)'\n', (byte)' ');
        Buffer.Advance(line.Length);
        Buffer.Append("\r\n"u8);
    }
}
