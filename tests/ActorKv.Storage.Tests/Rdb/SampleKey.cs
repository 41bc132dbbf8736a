using System.Text;
using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Storage.Tests.Rdb;

/// <summary>A key as plain data. Bytes are Latin-1 text, and a score is its shortest text.</summary>
internal sealed record SampleKey(int Database, string Key, ValueKind Kind, List<string> Elements, long ExpiresAt = Expiry.Never)
{
    private int Width => Kind switch { ValueKind.ExpiringHash => 3, ValueKind.Hash or ValueKind.SortedSet => 2, _ => 1 };

    public static byte[] Bytes(string text) => Encoding.Latin1.GetBytes(text);

    public static string Text(ReadOnlySpan<byte> bytes) => Encoding.Latin1.GetString(bytes);

    public static string Score(string text) => double.Parse(text.Replace("inf", "Infinity")).ToString("R");

    /// <summary>Equal data gives equal lines.</summary>
    public static List<string> Lines(IEnumerable<SampleKey> keys) =>
        [.. keys.Select(key => key.ToString()).Order(StringComparer.Ordinal)];

    public static List<SampleKey> AllIn(IRespServer server) => [.. Enumerable.Range(0, 16).SelectMany(database =>
    {
        server.Must("SELECT", database);
        return server.Must("KEYS", "*").Texts.Select(key => Read(server, database, key)).ToList();
    })];

    public static ValueKind KindNamed(string name) => Enum.GetValues<ValueKind>().First(kind => kind.Name() == name);

    /// <summary>A collection goes as a frozen value if <paramref name="itemsPerRun"/> is given.</summary>
    public void WriteTo(ISnapshotEncoder encoder, ByteBuffer output, int? itemsPerRun = null, Action? drain = null)
    {
        int count = Kind == ValueKind.String ? 0 : Elements.Count / Width;
        if (count > 0 && itemsPerRun is int size)
        {
            var runs = Elements.Chunk(size * Width).Select(Run);
            encoder.Write(new FrozenValue(Database, Bytes(Key), Kind, ExpiresAt, count, runs), output, drain ?? (() => { }));
            return;
        }

        ReadOnlySpan<byte> bytes = Kind == ValueKind.String ? Bytes(Elements[0]) : Run([.. Elements]).Span;
        var value = new StoredValue
        {
            Database = Database,
            Key = Bytes(Key),
            Kind = Kind,
            ExpiresAt = ExpiresAt,
            Bytes = bytes,
            Count = count,
        };
        encoder.Write(value, output);
    }

    public override string ToString()
    {
        var items = Elements.Chunk(Width).Select(item => string.Join('=', item.Select(element => $"{element.Length}:{element}")));
        items = Kind == ValueKind.List ? items : items.Order(StringComparer.Ordinal);
        return $"{Database}/{Key} {Kind} {ExpiresAt} {string.Join(' ', items)}";
    }

    private static SampleKey Read(IRespServer server, int database, string key)
    {
        ValueKind kind = KindNamed(server.Must("TYPE", key).Text!);
        IEnumerable<string> elements = kind switch
        {
            ValueKind.String => [server.Must("GET", key).Text!],
            ValueKind.List => server.Must("LRANGE", key, 0, -1).Texts,
            ValueKind.Set => server.Must("SMEMBERS", key).Texts,
            ValueKind.Hash => server.Must("HGETALL", key).Texts,
            _ => server.Must("ZRANGE", key, 0, -1, "WITHSCORES").Texts.Select((text, i) => i % 2 == 0 ? text : Score(text)),
        };
        return new SampleKey(database, key, kind, [.. elements], server.Must("PEXPIRETIME", key).Integer);
    }

    private ReadOnlyMemory<byte> Run(string[] elements)
    {
        var run = new ByteBuffer();
        for (int i = 0; i < elements.Length; i++)
        {
            Span<byte> target = run.Reserve(Pack.ScoreSize + elements[i].Length);
            bool isScore = Kind is ValueKind.SortedSet or ValueKind.ExpiringHash && i % Width == Width - 1;
            run.Advance(isScore ? Pack.WriteScore(target, double.Parse(elements[i])) : Pack.Write(target, Bytes(elements[i])));
        }

        return run.Memory;
    }
}
