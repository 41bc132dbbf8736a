namespace ActorKv.Testing.Comparison;

/// <summary>
/// Only its own keys, because Redis half applies a PFADD to a sketch that another family's command has damaged.
/// </summary>
public sealed class HyperLogLogProbes : IProbeSource
{
    private const string Header = "HYLL\u0001\0\0\0\0\0\0\0\0\0\0\u0080";
    private const string Odd = "hll:odd";

    private static readonly string[] Unsound = ["text", "", "HYLL", Header, Header + "\u007f\u00fe", Header
        + "\u007f\u00ff\u0080", "HYLL\0" + Header, "HYLL\u0002" + Header];

    public Probe Roll(Dice dice) => dice.Between(0, 19) switch
    {
        < 5 => new("PFADD", Key(dice), dice.Some(0, 6, dice.Word)),
        < 7 => new("PFADD", Key(dice), dice.Some(20, 300, () => $"element {dice.Between(0, 20_000)}")),
        < 10 => new("PFCOUNT", AnyKey(dice)),
        10 => new("PFCOUNT", dice.Some(0, 3, () => AnyKey(dice))),
        11 => new("PFMERGE", dice.Some(1, 3, () => AnyKey(dice))),
        < 14 => new("GET", Key(dice)),
        < 16 => new("DEL", Key(dice)),
        16 => new("PFDEBUG", dice.OneIn(8) ? "TODENSE" : dice.Pick("ENCODING", "decode", "other"), Key(dice)),
        17 => new("PFADD", Odd, dice.Word()),
        18 => new("SET", Odd, dice.Pick(Unsound)),
        _ => dice.OneIn(4) ? new("RPUSH", "hll:list", "x") : new("DEL", "hll:list"),
    };

    private static string Key(Dice dice) => dice.OneIn(30) ? "hll:list" : $"hll:{dice.Between(0, 3)}";

    private static string AnyKey(Dice dice) => dice.OneIn(6) ? Odd : Key(dice);
}
