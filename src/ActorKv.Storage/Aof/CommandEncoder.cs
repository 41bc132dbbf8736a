using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Storage.Aof;

/// <summary>Writes keys as the fewest commands that rebuild them. The output only ever holds whole commands.</summary>
internal sealed class CommandEncoder : ISnapshotEncoder
{
    public const int MostItems = 64;

    /// <summary>
    /// A command ends with the item that takes it past this size, so that large items never add up to a huge one.
    /// </summary>
    public const int FullSize = 1 << 20;

    private const int NoDatabase = -1;

    // The arguments of the unfinished command, which may come from several runs.
    private readonly ByteBuffer _arguments = new();

    // The commands that give those items their times.
    private readonly ByteBuffer _fieldTimes = new();
    private int _items;
    private int _database = NoDatabase;

    public void StartChunk() => _database = NoDatabase;

    public void Write(in StoredValue value, ByteBuffer output)
    {
        var target = new Target(value.Database, value.Key, value.Kind, output);
        if (value.Kind == ValueKind.String)
        {
            StartCommand(target, "SET"u8, 1);
            output.WriteBulk(value.Bytes);
        }
        else
        {
            ForgetItems();
            AddItems(target, value.Bytes);
        }

        FinishKey(target, value.ExpiresAt);
    }

    public void Write(FrozenValue value, ByteBuffer output, Action drain)
    {
        var target = new Target(value.Database, value.Key, value.Kind, output);
        ForgetItems();
        if (value.Kind == ValueKind.Stream)
        {
            Select(target);
            new StreamCommandEncoder(value.Key, output, drain).Write(value.Runs);
            FinishKey(target, value.ExpiresAt);
            return;
        }

        foreach (ReadOnlyMemory<byte> run in value.Runs)
        {
            AddItems(target, run.Span);
            drain();
        }

        FinishKey(target, value.ExpiresAt);
    }

    private void AddItems(in Target target, ReadOnlySpan<byte> run)
    {
        for (int offset = 0; offset < run.Length;)
        {
            ReadOnlySpan<byte> element = Pack.Read(run, ref offset);
            if (target.Kind == ValueKind.SortedSet)
                _arguments.WriteBulk(Pack.ReadScore(run, ref offset));
            _arguments.WriteBulk(element);
            if (target.Kind is ValueKind.Hash or ValueKind.ExpiringHash)
                _arguments.WriteBulk(Pack.Read(run, ref offset));
            if (target.Kind == ValueKind.ExpiringHash)
                AddFieldTime(target.Key, element, (long)Pack.ReadScore(run, ref offset));

            if (++_items == MostItems || _arguments.Length + _fieldTimes.Length >= FullSize)
                WriteItems(target);
        }
    }

    private void AddFieldTime(ReadOnlySpan<byte> key, ReadOnlySpan<byte> field, long expiresAt)
    {
        if (expiresAt == Expiry.Never)
            return;
        _fieldTimes.WriteArrayHeader(6);
        _fieldTimes.WriteBulk("HPEXPIREAT"u8);
        _fieldTimes.WriteBulk(key);
        _fieldTimes.WriteBulk(expiresAt);
        _fieldTimes.WriteBulk("FIELDS"u8);
        _fieldTimes.WriteBulk("1"u8);
        _fieldTimes.WriteBulk(field);
    }

    private void WriteItems(in Target target)
    {
        ReadOnlySpan<byte> name = target.Kind switch
        {
            ValueKind.List => "RPUSH"u8,
            ValueKind.Set => "SADD"u8,
            ValueKind.Hash or ValueKind.ExpiringHash => "HMSET"u8,
            ValueKind.SortedSet => "ZADD"u8,
            _ => throw new ArgumentOutOfRangeException(nameof(target)),
        };
        StartCommand(target, name, target.Kind is ValueKind.List or ValueKind.Set ? _items : 2 * _items);
        target.Output.Append(_arguments.Span);
        target.Output.Append(_fieldTimes.Span);
        ForgetItems();
    }

    private void ForgetItems()
    {
        _arguments.Clear(keep: 4 * FullSize);
        _fieldTimes.Clear(keep: 4 * FullSize);
        _items = 0;
    }

    private void FinishKey(in Target target, long expiresAt)
    {
        if (target.Kind != ValueKind.String && _items > 0)
            WriteItems(target);
        if (expiresAt != Expiry.Never)
        {
            StartCommand(target, "PEXPIREAT"u8, 1);
            target.Output.WriteBulk(expiresAt);
        }
    }

    private void StartCommand(in Target target, ReadOnlySpan<byte> name, int argumentsAfterKey)
    {
        Select(target);
        target.Output.WriteArrayHeader(2 + argumentsAfterKey);
        target.Output.WriteBulk(name);
        target.Output.WriteBulk(target.Key);
    }

    private void Select(in Target target)
    {
        if (target.Database == _database)
            return;
        target.Output.WriteArrayHeader(2);
        target.Output.WriteBulk("SELECT"u8);
        target.Output.WriteBulk((long)target.Database);
        _database = target.Database;
    }

    private readonly ref struct Target(int database, ReadOnlySpan<byte> key, ValueKind kind, ByteBuffer output)
    {
        public int Database => database;

        public ReadOnlySpan<byte> Key { get; } = key;

        public ValueKind Kind => kind;

        public ByteBuffer Output => output;
    }
}
