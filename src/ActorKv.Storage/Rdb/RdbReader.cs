using System.Buffers.Binary;
using System.Text;
using ActorKv.Keyspace;
using ActorKv.Resp;
using ActorKv.Storage.Aof;
using ActorKv.Storage.Files;

namespace ActorKv.Storage.Rdb;

/// <summary>Reads a snapshot that any version of Redis or Valkey wrote: a header, records, an end opcode and a checksum.</summary>
internal sealed class RdbReader
{
    private static readonly long LatestTime = DateTimeOffset.MaxValue.ToUnixTimeMilliseconds();

    private readonly FileWindow _window;
    private readonly IRdbSink _sink;
    private readonly RunBuilder _items;
    private RdbVersion _version;
    private long _recordOffset;
    private int _database;
    private long _streamDatabase;
    private AofRelation? _relation;
    private long? _savedAt;
    private long? _savedAtWholeSecond;

    // Opcodes before a key belong to its record, and may give its expiry.
    private bool _insideRecord;
    private long _expiresAt = Expiry.Never;
    private bool _insideValue;

    private RdbReader(FileWindow window, IRdbSink sink)
    {
        _window = window;
        _sink = sink;
        _items = new RunBuilder(sink);
        _recordOffset = window.Offset;
    }

    public static bool StartsHere(FileWindow input) => RdbVersion.HasMagic(input.Peek(RdbVersion.Size));

    /// <summary>Reads from the window's offset, and leaves it just past the checksum. Expired keys are passed on too.</summary>
    /// <exception cref="DataFileException">The snapshot is damaged, or holds something not supported.</exception>
    public static RdbSummary Read(FileWindow input, IRdbSink sink)
    {
        long start = input.Offset;
        var reader = new RdbReader(input, sink);
        try
        {
            return reader.ReadSnapshot();
        }
        catch (RdbFormatException error)
        {
            throw reader.Refusal(error, start);
        }
    }

    /// <summary>Redis takes -1 for no expiry, and any other time before 1970 as long past.</summary>
    public static long StoredExpiry(long time) => time < Expiry.Never ? 0 : time;

    private RdbSummary ReadSnapshot()
    {
        var input = new RdbInput(_window);
        ulong computed;
        _window.StartChecksum();
        try
        {
            _version = RdbVersion.Parse(input.Take(RdbVersion.Size));
            while (ReadRecord(ref input))
            {
            }

            input.Commit();
        }
        finally
        {
            computed = _window.EndChecksum();
        }

        _recordOffset = input.Offset;
        ulong stored = _version.EndsWithChecksum ? BinaryPrimitives.ReadUInt64LittleEndian(input.Take(sizeof(ulong))) : 0;
        if (stored != 0 && stored != computed)
            throw Damage($"the checksum is {stored:x16}, but the bytes before it give {computed:x16}");
        _sink.Omissions?.ChecksumAt = stored == 0 ? null : _recordOffset;
        input.Commit();
        return new RdbSummary(_version.ToString(), _savedAt ?? _savedAtWholeSecond, HasChecksum: stored != 0, _streamDatabase, _relation);
    }

    /// <summary>False at the end opcode.</summary>
    private bool ReadRecord(ref RdbInput input)
    {
        if (!_insideRecord)
        {
            input.Take(PlainStrings.Read(input.Buffered, input.Offset, _database, _sink));
            _recordOffset = input.Offset;
        }

        RdbCode code = _version.CodeOf(input.ReadByte());
        switch (code)
        {
            case RdbCode.End:
                return _insideRecord ? throw new RdbFormatException("the last record has no key") : false;
            case RdbCode.ExpiryInMilliseconds:
                _insideRecord = true;
                _expiresAt = StoredExpiry(BinaryPrimitives.ReadInt64LittleEndian(input.Take(sizeof(long))));
                break;
            case RdbCode.ExpiryInSeconds:
                _insideRecord = true;
                _expiresAt = StoredExpiry(1000L * BinaryPrimitives.ReadInt32LittleEndian(input.Take(sizeof(int))));
                break;
            case RdbCode.IdleTime:
                _insideRecord = true;
                input.ReadLength();
                break;
            case RdbCode.Frequency:
                _insideRecord = true;
                input.ReadByte();
                break;
            case RdbCode.SelectDatabase:
                ulong number = input.ReadLength();
                _database = number <= int.MaxValue ? (int)number : throw new RdbFormatException($"{number} is not a database number");
                break;
            case RdbCode.ResizeDatabase or RdbCode.SlotInfo:
                for (int hints = code == RdbCode.SlotInfo ? 3 : 2; hints > 0; hints--)
                    input.ReadLength();
                break;
            case RdbCode.Function:
                _sink.AddLibrary(input.ReadString(), _recordOffset);
                break;
            case RdbCode.Aux:
                ReadAux(ref input);
                break;
            case RdbCode.Module or RdbCode.ModuleAux when _sink.Omissions is { } omissions:
                (string type, byte[]? key) = ModuleRecords.Skip(code, ref input);
                omissions.Items.Add(new Omission(_recordOffset, input.Offset - _recordOffset, IsCommand: false, type, _database, key));
                _insideRecord = false;
                _expiresAt = Expiry.Never;
                break;
            default:
                ReadKey(code, ref input);
                break;
        }

        return true;
    }

    private void ReadKey(RdbCode type, ref RdbInput input)
    {
        if (ValueDecoder.KindOf(type) == ValueKind.None)
            throw UnsupportedRecords.Explain(type, _version, ref input);

        _items.Start(_database, input.ReadString(), _expiresAt, _recordOffset);
        _insideValue = true;
        ValueDecoder.Read(type, ref input, _items);
        _insideValue = false;
        _insideRecord = false;
        _expiresAt = Expiry.Never;
    }

    private void ReadAux(ref RdbInput input)
    {
        ReadOnlySpan<byte> name = input.ReadString();
        if (name.SequenceEqual(RdbFraming.RelationToAof))
        {
            _relation = AofRelation.Parse(Encoding.Latin1.GetString(input.ReadString()));
            return;
        }

        bool inMilliseconds = name.SequenceEqual(RdbFraming.TimeInMilliseconds);
        bool inSeconds = name.SequenceEqual(RdbFraming.TimeInSeconds);
        bool isStreamDatabase = name.SequenceEqual(RdbFraming.StreamDatabase);
        if (!Numbers.TryParseInteger(input.ReadString(), out long number) || number < 0)
            return;

        if (inMilliseconds && number <= LatestTime)
            _savedAt = number;
        else if (inSeconds && number <= LatestTime / 1000)
            _savedAtWholeSecond = number * 1000;
        else if (isStreamDatabase)
            _streamDatabase = number;
    }

    private DataFileException Refusal(RdbFormatException error, long start)
    {
        string cause = _insideValue ? $"{error.Message}, in key {UnsupportedRecords.Quote(_items.Key)}" : error.Message;
        if (error.Problem == FileProblem.Damaged && !_version.IsNewerThanKnown)
            return Damage(cause);
        return ChecksumSearch.ShowsDamage(_window, start)
            ? Damage($"the checksum is wrong or missing, and reading stopped because {cause}")
            : new DataFileException(FileProblem.Unsupported, _window.Path, _recordOffset, cause);
    }

    private DataFileException Damage(string cause) => new(FileProblem.Damaged, _window.Path, _recordOffset, cause);
}
