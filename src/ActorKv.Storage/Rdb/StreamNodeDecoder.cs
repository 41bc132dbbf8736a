using System.Runtime.InteropServices;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Streams;
using ActorKv.Resp;

namespace ActorKv.Storage.Rdb;

/// <summary>
/// Checks each node of one stream, and builds a page from its entries. <see cref="EntryRun"/> gives the layout.
/// </summary>
internal sealed class StreamNodeDecoder : IRdbSink
{
    private readonly RunBuilder _unpacker;
    private readonly ByteBuffer _elements = new();
    private readonly List<Slice> _sharedNames = [];
    private readonly List<Slice> _fields = [];
    private int _at;

    public StreamNodeDecoder() => _unpacker = new RunBuilder(this);

    /// <summary>The last live entry's ID so far.</summary>
    public StreamId TopId { get; private set; }

    /// <summary>Null if all of the node's entries are deleted.</summary>
    public EntryPage? Read(StreamId baseId, ReadOnlySpan<byte> listpack)
    {
        Unpack(listpack);
        (long live, long deleted) = (Count(), Count());
        _sharedNames.Clear();
        for (long names = Count(); names > 0; names--)
            _sharedNames.Add(Next());
        Require(Integer() == 0, "list of field names");

        EntryPage? page = null;
        for (long left = live + deleted; left > 0; left--)
        {
            long marks = Integer();
            Require(marks is >= 0 and <= (long)(EntryMarks.Deleted | EntryMarks.SharedFields), "entry flags");
            var id = new StreamId(baseId.Milliseconds + (ulong)Integer(), baseId.Sequence + (ulong)Integer());
            ReadFields(((EntryMarks)marks).HasFlag(EntryMarks.SharedFields));

            // Only live entries are sure to be in order: XSETID lets a new entry follow a deleted one with a greater ID.
            if (((EntryMarks)marks).HasFlag(EntryMarks.Deleted))
                continue;
            Require(id > TopId, "order of entries");
            TopId = id;

            var fields = new EntryFields(_elements.Span, CollectionsMarshal.AsSpan(_fields));
            page?.Append(id, fields);
            page ??= EntryPage.StartWith(id, fields);
        }

        Require(_at == _elements.Length && (page?.Live ?? 0) == live, "count of entries");
        return page;
    }

    void IRdbSink.Add(in StoredValue value, long offset)
    {
        RdbInput.StringLength((long)_elements.Length + value.Bytes.Length);
        _elements.Append(value.Bytes);
    }

    private static void Require(bool holds, string part)
    {
        if (!holds)
            throw new RdbFormatException($"bad {part} in stream node");
    }

    private void Unpack(ReadOnlySpan<byte> listpack)
    {
        _elements.Clear();
        _at = 0;
        _unpacker.Start(0, default, Expiry.Never, 0);
        _unpacker.Kind = ValueKind.List;
        CompactEncodings.ReadListpack(listpack, _unpacker);
        _unpacker.Finish();
    }

    private void ReadFields(bool sharesNames)
    {
        _fields.Clear();
        long count = sharesNames ? _sharedNames.Count : Count();
        Require(count > 0, "count of fields");
        for (int field = 0; field < count; field++)
        {
            _fields.Add(sharesNames ? _sharedNames[field] : Next());
            _fields.Add(Next());
        }

        Require(Integer() == (sharesNames ? 3 + count : 4 + (2 * count)), "entry size");
    }

    private Slice Next()
    {
        Require(_at < _elements.Length, "length");
        int length = Pack.Read(_elements.Span, ref _at).Length;
        return new Slice(_at - length, length);
    }

    private long Integer()
    {
        Slice element = Next();
        Require(Numbers.TryParseInteger(_elements.Span.Slice(element.Start, element.Length), out long value), "integer");
        return value;
    }

    private long Count()
    {
        long count = Integer();
        Require(count >= 0 && count <= _elements.Length, "count");
        return count;
    }
}
