namespace ActorKv.Testing.Comparison;

/// <summary>Seeded choices from small pools, so that commands keep meeting each other's keys and members.</summary>
public sealed class Dice(int seed)
{
    private static readonly string[] OddWords =
        ["", " ", "\0", "a\r\nb", "\u00ff\u00fe", "007", "-0", "1.5", "9223372036854775807", "-9223372036854775808"];

    public Random Random { get; } = new(seed);

    public int Between(int least, int most) => Random.Next(least, most + 1);

    public bool OneIn(int times) => Random.Next(times) == 0;

    public T Pick<T>(params T[] choices) => choices[Random.Next(choices.Length)];

    /// <summary>The words, half of the time.</summary>
    public object[] Maybe(params object[] words) => OneIn(2) ? words : [];

    public object[] Some(int least, int most, Func<object> make) =>
        [.. Enumerable.Range(0, Between(least, most)).Select(_ => make())];

    /// <summary>Mostly one of a family's own keys, and now and then one that may hold another type.</summary>
    public string Key(string family) => $"{(OneIn(12) ? Pick("string", "list", "hash", "set", "zset") : family)}:{Between(0, 5)}";

    /// <summary>A member, field or value: mostly short and often repeated, sometimes long or odd.</summary>
    public string Word() => Between(0, 39) switch
    {
        0 => Pick(OddWords),
        1 => new string(Pick('x', 'y'), Pick(63, 64, 65, 254, 255, 256, 9000)),
        < 10 => $"{Between(-5, 30)}",
        < 16 => $"w{Between(0, 2000)}",
        _ => $"w{Between(0, 15)}",
    };

    /// <summary>An index or a count, now and then extreme or no number at all.</summary>
    public string Number(int least = -8, int most = 8) =>
        OneIn(30) ? Pick("x", "", "1.0", "+1", "300", "-300", "99999999999999999999") : $"{Between(least, most)}";
}
