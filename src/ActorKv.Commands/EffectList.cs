using ActorKv.Resp;

namespace ActorKv.Commands;

/// <summary>One command for the AOF. With no bytes of its own, the request itself is the effect.</summary>
internal readonly record struct Effect(int Database, int Piece, int Start, bool IsFlush, bool IsEviction = false);

/// <summary>What commands did, as commands that replay to the same state at any later time.</summary>
internal sealed class EffectList
{
    // One array holds under 2 GB, and a pipeline may log more.
    private const int FullPiece = 16 << 20;

    private readonly List<Effect> _effects = [];
    private readonly List<ByteBuffer> _fullPieces = [];
    private ByteBuffer _bytes = new();
    private long _bytesInFullPieces;

    public int Count => _effects.Count;

    public long ByteCount => _bytesInFullPieces + _bytes.Length;

    /// <summary>What the commands have for other clients.</summary>
    public List<IDelivery> Deliveries { get; } = [];

    public Effect this[int index] => _effects[index];

    /// <summary>Empty where the request is the effect.</summary>
    public ReadOnlySpan<byte> BytesOf(int index)
    {
        Effect effect = _effects[index];
        ByteBuffer piece = effect.Piece < _fullPieces.Count ? _fullPieces[effect.Piece] : _bytes;
        bool isLastOfPiece = index + 1 == Count || _effects[index + 1].Piece != effect.Piece;
        return piece.Span[effect.Start..(isLastOfPiece ? piece.Length : _effects[index + 1].Start)];
    }

    public void AddRequest(int database, bool isFlush)
    {
        if (_bytes.Length >= FullPiece)
        {
            _fullPieces.Add(_bytes);
            _bytesInFullPieces += _bytes.Length;
            _bytes = new ByteBuffer();
        }

        _effects.Add(new Effect(database, _fullPieces.Count, _bytes.Length, isFlush));
    }

    /// <summary>For a request that is not the step's own.</summary>
    public void AddCopy(int database, ReadOnlySpan<byte> request, bool isFlush)
    {
        AddRequest(database, isFlush);
        _bytes.Append(request);
    }

    public EffectWriter Add(int database, ReadOnlySpan<byte> name, long arguments)
    {
        AddRequest(database, isFlush: false);
        _bytes.WriteArrayHeader(1 + arguments);
        return new EffectWriter(_bytes).With(name);
    }

    /// <summary>Comes before a request's own effects, and is no part of them.</summary>
    public void AddEviction(int database, ReadOnlySpan<byte> key)
    {
        Add(database, "DEL"u8, 1).With(key);
        _effects[^1] = _effects[^1] with { IsEviction = true };
    }

    public void Clear(int keepBytes)
    {
        _effects.Clear();
        Deliveries.Clear();
        _fullPieces.Clear();
        _bytesInFullPieces = 0;
        _bytes.Clear(keepBytes);
    }
}

/// <summary>
/// Takes an effect's arguments. Write them all before opening another key, whose expiry would be an effect too.
/// </summary>
internal readonly struct EffectWriter(ByteBuffer bytes)
{
    public EffectWriter With(ReadOnlySpan<byte> argument)
    {
        bytes.WriteBulk(argument);
        return this;
    }

    public EffectWriter With(long argument)
    {
        bytes.WriteBulk(argument);
        return this;
    }
}
