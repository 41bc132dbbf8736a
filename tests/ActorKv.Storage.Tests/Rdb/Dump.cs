using ActorKv.Keyspace;
using ActorKv.Resp;
using ActorKv.Storage.Files;
using ActorKv.Storage.Rdb;

namespace ActorKv.Storage.Tests.Rdb;

/// <summary>Makes and loads snapshots in memory. As a sink, it checks the reader's promises about runs.</summary>
internal sealed class Dump : IRdbSink
{
    public const long SavedAt = 1_700_000_000_123;

    public List<SampleKey> Keys { get; } = [];

    public List<long> Offsets { get; } = [];

    public RdbSummary Summary { get; private set; }

    public List<string> Lines => SampleKey.Lines(Keys);

    public static FileWindow Window(byte[] bytes) => new(new BytesFile(bytes), "dump.rdb");

    public static Dump Load(byte[] bytes)
    {
        var dump = new Dump();
        dump.Summary = RdbReader.Read(Window(bytes), dump);
        return dump;
    }

    public static DataFileException Refusal(byte[] bytes) => Assert.Throws<DataFileException>(() => Load(bytes));

    public static byte[] Save(IEnumerable<SampleKey> keys, bool compress = true, bool checksum = true, int? itemsPerRun = null)
    {
        var output = new ByteBuffer();
        var encoder = new RdbEncoder(compress);
        RdbFraming.WriteHeader(output, SavedAt, isAofBase: false);
        foreach (SampleKey key in keys)
            key.WriteTo(encoder, output, itemsPerRun);
        return End(output, checksum);
    }

    /// <summary>A file of the given records. A number is a byte, text is an RDB string, and an array is taken as it is.</summary>
    public static byte[] Of(string header, bool checksum, params object[] parts)
    {
        var output = new ByteBuffer();
        output.Append(SampleKey.Bytes(header));
        foreach (object part in parts)
        {
            if (part is string text)
                output.WriteRdbString(SampleKey.Bytes(text));
            else
                output.Append(part as byte[] ?? [Convert.ToByte(part)]);
        }

        return End(output, checksum);
    }

    public static byte[] Of(params object[] parts) => Of("REDIS0012", checksum: true, parts);

    /// <summary>The bytes that the digits spell, as text.</summary>
    public static string Hex(string digits) => SampleKey.Text(Convert.FromHexString(digits.Replace(" ", "")));

    public void Add(in StoredValue value, long offset)
    {
        if (value.Kind == ValueKind.Stream)
            return;
        if (!value.Continues)
        {
            Keys.Add(new SampleKey(value.Database, SampleKey.Text(value.Key), value.Kind, [], value.ExpiresAt));
            Offsets.Add(offset);
        }

        SampleKey key = Keys[^1];
        Assert.True((key.Key, key.Kind, key.ExpiresAt, Offsets[^1])
            == (SampleKey.Text(value.Key), value.Kind, value.ExpiresAt, offset));
        if (value.Kind == ValueKind.String)
        {
            key.Elements.Add(SampleKey.Text(value.Bytes));
            return;
        }

        Assert.True(value.Count == 1 || (value.Count > 1 && value.Bytes.Length <= RunBuilder.LongestRun));
        int at = 0;
        for (int i = 0; i < value.Count; i++)
        {
            key.Elements.Add(SampleKey.Text(Pack.Read(value.Bytes, ref at)));
            if (value.Kind is ValueKind.Hash or ValueKind.ExpiringHash)
                key.Elements.Add(SampleKey.Text(Pack.Read(value.Bytes, ref at)));
            if (value.Kind is ValueKind.SortedSet or ValueKind.ExpiringHash)
                key.Elements.Add(Pack.ReadScore(value.Bytes, ref at).ToString("R"));
        }

        Assert.Equal(value.Bytes.Length, at);
    }

    private static byte[] End(ByteBuffer output, bool checksum)
    {
        var sum = checksum ? RedisCrc.Start() : null;
        sum?.Append(output.Span);
        RdbFraming.WriteEnd(output, sum);
        return output.Span.ToArray();
    }

    private sealed class BytesFile(byte[] bytes) : IFile
    {
        public long Length => bytes.Length;

        public FileIdentity Identity => default;

        public int Read(long offset, Span<byte> buffer)
        {
            int count = (int)Math.Min(buffer.Length, bytes.Length - offset);
            bytes.AsSpan((int)offset, count).CopyTo(buffer);
            return count;
        }

        public void Write(long offset, ReadOnlySpan<byte> source) => throw new NotSupportedException();

        public void Truncate(long length) => throw new NotSupportedException();

        public void Sync() => throw new NotSupportedException();

        public void Dispose()
        {
        }
    }
}

internal sealed class CountingSink : IRdbSink
{
    public int Count { get; private set; }

    public void Add(in StoredValue value, long offset) => Count++;
}
