namespace ActorKv.Resp;

/// <summary>The types of RESP2 and RESP3, by their first byte.</summary>
internal enum ReplyType : byte
{
    Status = (byte)'+',
    Error = (byte)'-',
    Integer = (byte)':',
    Double = (byte)',',
    Boolean = (byte)'#',
    BigNumber = (byte)'(',
    Null = (byte)'_',
    Bulk = (byte)'$',
    BulkError = (byte)'!',
    Verbatim = (byte)'=',
    Array = (byte)'*',
    Set = (byte)'~',
    Push = (byte)'>',
    Map = (byte)'%',

    /// <summary>Pairs that describe the reply that follows them.</summary>
    Attribute = (byte)'|',
}

/// <summary>The line that starts a reply, or an item within one. It borrows its bytes.</summary>
internal readonly ref struct ReplyHeader
{
    /// <summary>A verbatim string starts with three letters and a colon.</summary>
    public const int FormatPrefix = 4;

    /// <param name="line">Without its line end.</param>
    /// <exception cref="ReplyException">It starts no reply.</exception>
    public ReplyHeader(ReadOnlySpan<byte> line)
    {
        Type = line.IsEmpty ? throw new ReplyException(ReplyFault.Malformed) : (ReplyType)line[0];
        Text = line[1..];
        long number = 0;
        bool isValid = Type switch
        {
            ReplyType.Status or ReplyType.Error or ReplyType.Double or ReplyType.BigNumber => true,
            ReplyType.Null => Text.IsEmpty,
            ReplyType.Boolean => Text is [(byte)'t' or (byte)'f'],
            ReplyType.Integer => Numbers.TryParseInteger(Text, out number),
            ReplyType.Bulk or ReplyType.Array => Numbers.TryParseInteger(Text, out number) && number >= -1,
            ReplyType.Verbatim => Numbers.TryParseInteger(Text, out number) && number >= FormatPrefix,
            ReplyType.BulkError or ReplyType.Set or ReplyType.Push or ReplyType.Map or ReplyType.Attribute =>
                Numbers.TryParseInteger(Text, out number) && number >= 0,
            _ => false,
        };
        Number = isValid ? number : throw new ReplyException(ReplyFault.Malformed);
        if (Type != ReplyType.Integer && number > int.MaxValue)
            throw new ReplyException(ReplyFault.TooLarge);
    }

    public ReplyType Type { get; }

    /// <summary>The line after its first byte.</summary>
    public ReadOnlySpan<byte> Text { get; }

    /// <summary>An integer's value, a string's length, or an aggregate's count of items or pairs.</summary>
    public long Number { get; }

    /// <summary>RESP3's null, or RESP2's null string or array.</summary>
    public bool IsNull => Type == ReplyType.Null || (Type is ReplyType.Bulk or ReplyType.Array && Number < 0);

    public bool IsError => Type is ReplyType.Error or ReplyType.BulkError;

    /// <summary><see cref="Number"/> bytes and a line end follow.</summary>
    public bool HasBody => Type is ReplyType.Bulk or ReplyType.BulkError or ReplyType.Verbatim && Number >= 0;

    /// <summary>How many of the items that follow belong to this one.</summary>
    public long Items => Type switch
    {
        ReplyType.Array or ReplyType.Set or ReplyType.Push => Math.Max(0, Number),
        ReplyType.Map => 2 * Number,
        ReplyType.Attribute => (2 * Number) + 1,
        _ => 0,
    };

    /// <summary>Takes the next header off the front of bytes that hold a whole reply.</summary>
    /// <param name="text">The item's body if it has one, which is taken too; otherwise its <see cref="Text"/>.</param>
    public static ReplyHeader Take(scoped ref ReadOnlySpan<byte> reply, out ReadOnlySpan<byte> text)
    {
        int lineLength = reply.IndexOf(RespEncoding.LineEnd);
        var header = new ReplyHeader(reply[..lineLength]);
        reply = reply[(lineLength + RespEncoding.LineEnd.Length)..];
        text = header.HasBody ? reply[..(int)header.Number] : header.Text;
        if (header.HasBody)
            reply = reply[(text.Length + RespEncoding.LineEnd.Length)..];
        return header;
    }
}
