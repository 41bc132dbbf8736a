namespace ActorKv.Testing;

/// <summary>A RESP2 or RESP3 value. Bytes are Latin-1 text; a map's items alternate.</summary>
public sealed record Reply(char Type, string? Text, IReadOnlyList<Reply>? Items = null)
{
    public bool IsError => Type == '-';

    public bool IsNull => Text is null && Items is null;

    public long Integer => long.Parse(Text!);

    public string[] Texts => [.. Items!.Select(item => item.Text!)];

    public static Reply Read(Stream stream)
    {
        string line = ReadLine(stream);
        (char type, string rest) = (line[0], line[1..]);
        if (type == '_' || (type is '$' or '*' && rest == "-1"))
            return new Reply(type, null);
        if (type is '*' or '~' or '%' or '>')
            return new Reply(
                type, null, [.. Enumerable.Range(0, int.Parse(rest) * (type == '%' ? 2 : 1)).Select(_ => Read(stream))]);
        if (type is not ('$' or '='))
            return new Reply(type, rest);

        byte[] bytes = new byte[int.Parse(rest) + 2];
        stream.ReadExactly(bytes);
        return new Reply(type, System.Text.Encoding.Latin1.GetString(bytes, 0, bytes.Length - 2));
    }

    /// <summary>For replies in no set order: sorts the items in groups of <paramref name="width"/>.</summary>
    public Reply Sorted(int width = 1) => Items is null
        ? this
        : this with
        {
            Items = [.. Items.Chunk(width).OrderBy(group => string.Join(' ', group.AsEnumerable()), StringComparer.Ordinal)
                .SelectMany(group => group)],
        };

    /// <summary>Redis 7.0 prints 17 digits where later versions print the fewest, so scores are compared by value.</summary>
    public Reply WithPlainDoubles() => this with
    {
        Text = Type is '$' or ',' && double.TryParse(Text, out double value) ? value.ToString("R") : Text,
        Items = Items?.Select(item => item.WithPlainDoubles()).ToArray(),
    };

    public bool Equals(Reply? other) => other is not null && ToString() == other.ToString();

    public override int GetHashCode() => ToString().GetHashCode();

    public override string ToString() => Items is null ? $"{Type}{Text ?? "(nil)"}" : $"{Type}[{string.Join(", ", Items)}]";

    private static string ReadLine(Stream stream)
    {
        var line = new System.Text.StringBuilder();
        for (int next; (next = stream.ReadByte()) != '\n';)
            line.Append(next < 0 ? throw new EndOfStreamException("The server closed the connection.") : (char)next);
        return line.ToString(0, line.Length - 1);
    }
}
