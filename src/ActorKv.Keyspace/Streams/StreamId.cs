using System.Buffers.Text;

namespace ActorKv.Keyspace.Streams;

internal interface IHasStreamId
{
    StreamId Id { get; }
}

/// <summary>An entry's place in its stream: a time, and a number among the entries of that time.</summary>
internal readonly record struct StreamId(ulong Milliseconds, ulong Sequence) : IHasStreamId
{
    public const int LongestText = 41;

    public static StreamId Zero => default;

    public static StreamId Max => new(ulong.MaxValue, ulong.MaxValue);

    /// <summary><see cref="Max"/> wraps round to <see cref="Zero"/>.</summary>
    public StreamId Next => Sequence == ulong.MaxValue ? new(Milliseconds + 1, 0) : new(Milliseconds, Sequence + 1);

    public StreamId Previous => Sequence == 0 ? new(Milliseconds - 1, ulong.MaxValue) : new(Milliseconds, Sequence - 1);

    StreamId IHasStreamId.Id => this;

    public static bool operator <(StreamId left, StreamId right) =>
        left.Milliseconds != right.Milliseconds ? left.Milliseconds < right.Milliseconds : left.Sequence < right.Sequence;

    public static bool operator >(StreamId left, StreamId right) => right < left;

    public static bool operator <=(StreamId left, StreamId right) => !(right < left);

    public static bool operator >=(StreamId left, StreamId right) => !(left < right);

    public ReadOnlySpan<byte> Format(Span<byte> scratch)
    {
        Utf8Formatter.TryFormat(Milliseconds, scratch, out int dash);
        scratch[dash] = (byte)'-';
        Utf8Formatter.TryFormat(Sequence, scratch[(dash + 1)..], out int digits);
        return scratch[..(dash + 1 + digits)];
    }

    public override string ToString() => $"{Milliseconds}-{Sequence}";
}
