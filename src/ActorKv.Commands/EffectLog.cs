using ActorKv.Resp;

namespace ActorKv.Commands;

/// <summary>One command for the log. With no bytes of its own, the request itself is the effect.</summary>
internal readonly record struct Effect(int Database, int Start, bool IsFlush, bool IsEviction = false);

/// <summary>What commands did, as commands that replay to the same state at any later time.</summary>
internal sealed class EffectLog
{
    private readonly List<Effect> _effects = [];
    private readonly ByteBuffer _bytes = new();

    public int Count => _effects.Count;

    public int ByteCount => _bytes.Length;

    /// <summary>What the commands have for other clients.</summary>
    public List<IDelivery> Deliveries { get; } = [];

    public Effect this[int index] => _effects[index];

    /// <summary>Empty where the request is the effect.</summary>
    public ReadOnlySpan<byte> BytesOf(int index) =>
        _bytes.Span[_effects[index].Start..(index + 1 < Count ? _effects[index + 1].Start : _bytes.Length)];

    public void AddRequest(int database, bool isFlush) => _effects.Add(new Effect(database, _bytes.Length, isFlush));

    /// <summary>For a request that is not the step's own.</summary>
    public void AddCopy(int database, ReadOnlySpan<byte> request, bool isFlush)
    {
        AddRequest(database, isFlush);
        _bytes.Append(request);
    }

    public EffectWriter Add(int database, ReadOnlySpan<byte> name, long arguments)
    {
        _effects.Add(new Effect(database, _bytes.Length, IsFlush: false));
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
        _bytes.Clear(keepBytes);
    }
}

/// <summary>Takes an effect's arguments. Write them all before opening another key, whose expiry would be an effect too.</summary>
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
