namespace ActorKv.Keyspace;

/// <summary>The <c>lfu-log-factor</c> and <c>lfu-decay-time</c> settings.</summary>
internal sealed record FrequencyRules(int LogFactor = 10, int DecayMinutes = 1);

/// <summary>
/// How a key has been used, in 25 bits: the second of its last use, or the minute and a logarithmic count of uses. One
/// bit says which, and either form gives both figures, so a change of policy needs no pass over the keys.
/// </summary>
internal readonly record struct Usage(uint Bits)
{
    public const int BitCount = 25;
    public const int MostFrequent = byte.MaxValue;

    /// <summary>A new key starts above zero, so that it is not the first to go.</summary>
    private const int FirstFrequency = 5;
    private const uint Counted = 1 << 24;
    private const uint SecondMask = Counted - 1;
    private const uint MinuteMask = ushort.MaxValue;

    // The stamps wrap round. One that seems older than this is from just before the clock was set back.
    private const uint OldestSeconds = SecondMask - (24 * 60 * 60);
    private const uint OldestMinutes = MinuteMask - (24 * 60);

    public static Usage At(long now) => new((uint)(now / 1000) & SecondMask);

    public static Usage IdleFor(long seconds, long now) => At(now - (1000 * Math.Min(seconds, OldestSeconds)));

    public static Usage WithFrequency(int frequency, long now) =>
        new(Counted | ((MinuteOf(now) & MinuteMask) << 8) | (byte)frequency);

    public long IdleSeconds(long now)
    {
        if (Bits >= Counted)
            return ((MinuteOf(now) - (Bits >> 8)) & MinuteMask) is <= OldestMinutes and var minutes ? 60 * minutes : 0;
        return ((At(now).Bits - Bits) & SecondMask) is <= OldestSeconds and var seconds ? seconds : 0;
    }

    public int Frequency(FrequencyRules rules, long now)
    {
        long decay = rules.DecayMinutes == 0 ? 0 : IdleSeconds(now) / 60 / rules.DecayMinutes;
        return (int)Math.Max(0, (Bits >= Counted ? (byte)Bits : FirstFrequency) - decay);
    }

    /// <summary>After one more use. The higher the count, the less likely it is to rise.</summary>
    public Usage CountUse(FrequencyRules rules, long now)
    {
        int frequency = Frequency(rules, now);
        long odds = ((long)Math.Max(0, frequency - FirstFrequency) * rules.LogFactor) + 1;
        bool rises = frequency < MostFrequent && Random.Shared.NextInt64(odds) == 0;
        return WithFrequency(rises ? frequency + 1 : frequency, now);
    }

    private static uint MinuteOf(long now) => (uint)(now / 60_000);
}
