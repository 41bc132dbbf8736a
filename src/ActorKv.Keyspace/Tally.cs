namespace ActorKv.Keyspace;

/// <summary>
/// What a table or a shard holds. The bytes follow from the data alone, whatever the garbage collector has done.
/// </summary>
internal readonly record struct Tally(long Bytes, long Keys, long ExpiringKeys)
{
    public static Tally operator +(Tally left, Tally right) =>
        new(left.Bytes + right.Bytes, left.Keys + right.Keys, left.ExpiringKeys + right.ExpiringKeys);

    public static Tally operator -(Tally left, Tally right) =>
        new(left.Bytes - right.Bytes, left.Keys - right.Keys, left.ExpiringKeys - right.ExpiringKeys);
}
