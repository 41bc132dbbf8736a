using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Storage.Rdb;

/// <summary>Packs one key's elements into runs, and passes each to the sink. A collection with no items passes nothing.</summary>
internal sealed class RunBuilder(IRdbSink sink)
{
    /// <summary>Only a run of one item is longer.</summary>
    public const int LongestRun = 64 << 10;

    private readonly ByteBuffer _key = new();
    private readonly ByteBuffer _run = new();
    private int _database;
    private long _expiresAt;
    private long _offset;
    private int _items;
    private int _itemStart;
    private bool _continues;
    private bool _awaitsFieldTime;

    public ReadOnlySpan<byte> Key => _key.Span;

    /// <summary>Set before a collection's first element.</summary>
    public ValueKind Kind { get; set; }

    private bool InsidePair => _itemStart != _run.Length;

    public void Start(int database, ReadOnlySpan<byte> key, long expiresAt, long offset)
    {
        _key.Clear();
        _key.Append(key);
        _run.Clear();
        _awaitsFieldTime = false;
        _database = database;
        _expiresAt = expiresAt;
        _offset = offset;
        _items = 0;
        _itemStart = 0;
        _continues = false;
    }

    /// <summary>The whole value of a string key.</summary>
    public void SetString(ReadOnlySpan<byte> value)
    {
        Kind = ValueKind.String;
        Pass(value);
    }

    /// <summary>The next element. In a sorted set, every second one is a score in text; in an expiring hash, every third a time.</summary>
    public void Add(ReadOnlySpan<byte> element)
    {
        if (Kind == ValueKind.SortedSet && InsidePair)
        {
            AddScore(Numbers.TryParseDouble(element, out double score) ? score : double.NaN);
            return;
        }

        if (_awaitsFieldTime)
        {
            AddFieldTime(ExpiringHashes.FromRedis(Numbers.TryParseInteger(element, out long time) ? time : -1));
            return;
        }

        bool endsItem = Kind is ValueKind.List or ValueKind.Set || InsidePair;
        int size = Pack.SizeOf(element.Length);
        RdbInput.StringLength((long)_run.Length + size);
        _run.Advance(Pack.Write(_run.Reserve(size), element));
        if (endsItem && Kind == ValueKind.ExpiringHash)
            _awaitsFieldTime = true;
        else if (endsItem)
            EndItem();
    }

    public void Add(long element) => Add(Numbers.Format(element, stackalloc byte[Numbers.MaxIntegerLength]));

    public void AddScore(double score)
    {
        if (double.IsNaN(score))
            throw new RdbFormatException("a score is not a number");
        _run.Advance(Pack.WriteScore(_run.Reserve(Pack.ScoreSize), score));
        EndItem();
    }

    /// <summary>A run that is ready as it is.</summary>
    public void AddRun(ReadOnlySpan<byte> run, int items)
    {
        _items = items;
        Pass(run);
        _items = 0;
        _continues = true;
    }

    public void AddFieldTime(long expiresAt)
    {
        _awaitsFieldTime = false;
        AddScore(expiresAt);
    }

    public void Finish()
    {
        if (_awaitsFieldTime)
            throw new RdbFormatException("a field's expiry time is missing");
        if (InsidePair)
            throw new RdbFormatException($"a {Kind.Name()} has an odd number of elements");
        if (_items > 0)
            Pass(_run.Span);
    }

    private void EndItem()
    {
        if (_run.Length > LongestRun && _items > 0)
        {
            Pass(_run.Span[.._itemStart]);
            _run.RemoveFront(_itemStart);
            _items = 0;
            _continues = true;
        }

        _items++;
        _itemStart = _run.Length;
    }

    private void Pass(ReadOnlySpan<byte> bytes) => sink.Add(
        new StoredValue
        {
            Database = _database,
            Key = Key,
            Kind = Kind,
            ExpiresAt = _expiresAt,
            Bytes = bytes,
            Count = _items,
            Continues = _continues,
        },
        _offset);
}
