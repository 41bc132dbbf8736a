namespace ActorKv.Testing.Comparison;

/// <summary>
/// Only its own keys, since sums of such scores round. Places never repeat, since Redis's COUNT breaks ties anyhow.
/// </summary>
public sealed class GeoProbes : IProbeSource
{
    private static readonly (double Longitude, double Latitude)[] Regions =
        [(13, 38), (13, 38), (0, 0), (179.5, -20), (-179.5, -20), (60, 84.5), (-70, -70)];

    public Probe Roll(Dice dice)
    {
        string key = Key(dice);
        return dice.Between(0, 19) switch
        {
            < 4 => new("GEOADD", key, dice.Some(0, 2, () => dice.Pick("NX", "xx", "CH", "ch")), dice.Some(0, 4,
                () => new object[] { Place(dice), Member(dice) })),
            4 when dice.OneIn(3) =>
                new("GEOADD", key, dice.Some(50, 150, () => new object[] { GoodPlace(dice), $"m{dice.Between(0, 500)}" })),
            4 => dice.OneIn(2)
                ? new("SET", "geo:text", "x")
                : new("GEOADD", key, dice.Pick(180, -180), dice.Pick(85.05112878, -85.05112878), "m0"),
            < 7 => new(dice.Pick("GEOPOS", "GEOHASH"), key, dice.Some(0, 3, () => Member(dice))),
            7 => new("GEODIST", key, Member(dice), Member(dice), dice.Some(0, dice.OneIn(9) ? 2 : 1, () => Unit(dice))),
            < 11 => new(
                dice.Pick("GEORADIUS", "GEORADIUS_RO"), key, Place(dice), Length(dice), Unit(dice), Options(dice), Store(dice)),
            < 13 => new(dice.Pick("GEORADIUSBYMEMBER", "GEORADIUSBYMEMBER_RO"), key, Member(dice), Length(dice), Unit(dice),
                Options(dice), Store(dice)),
            < 17 => new("GEOSEARCH", key, Area(dice), Options(dice)),
            17 => new("GEOSEARCHSTORE", Target(dice), key, Area(dice), Options(dice)),
            18 => new("GEOSEARCHSTORE", "geo:distances", key, Area(dice), "STOREDIST"),
            _ => new(dice.Pick("GEOPOS", "GEOHASH"), "geo:distances", Member(dice)),
        };
    }

    private static string Key(Dice dice) => dice.OneIn(30) ? "geo:text" : $"geo:{dice.Between(0, 3)}";

    private static string Target(Dice dice) => dice.OneIn(8) ? "geo:text" : $"geo:{dice.Between(2, 3)}";

    private static string Member(Dice dice) => $"m{dice.Between(0, 12)}";

    private static object[] Place(Dice dice) =>
        dice.OneIn(30) ? [dice.Pick("180.1", "x", "1", "-inf"), dice.Pick("86", "-90.5", "")] : GoodPlace(dice);

    private static object[] GoodPlace(Dice dice)
    {
        (double longitude, double latitude) = dice.Pick(Regions);
        return [longitude + dice.Random.NextDouble() - 0.5, latitude + dice.Random.NextDouble() - 0.5];
    }

    private static object Length(Dice dice) =>
        dice.OneIn(20) ? dice.Pick("0", "-1", "x", "inf") : Math.Pow(10, 5 * dice.Random.NextDouble());

    private static string Unit(Dice dice) => dice.OneIn(30) ? "yd" : dice.Pick("m", "km", "KM", "km", "ft", "mi");

    private static object[] Area(Dice dice) =>
    [
        Repeated(dice, () => dice.OneIn(2) ? ["FROMMEMBER", Member(dice)] : ["fromlonlat", Place(dice)]),
        Repeated(dice,
            () => dice.OneIn(2) ? ["BYRADIUS", Length(dice), Unit(dice)] : ["bybox", Length(dice), Length(dice), Unit(dice)]),
    ];

    private static object[] Repeated(Dice dice, Func<object[]> make) => dice.OneIn(10) ? dice.Some(0, 2, make) : make();

    private static object[] Options(Dice dice) => dice.Some(0, 3, () => dice.Between(0, 19) switch
    {
        0 => dice.Pick("ANY", "COUNT", "other"),
        < 6 => new object[] { "COUNT", dice.Number(0, 9), dice.Maybe("any") },
        < 12 => dice.Pick("ASC", "desc"),
        _ => dice.Pick("WITHDIST", "withhash", "WITHCOORD"),
    });

    private static object[] Store(Dice dice) =>
        dice.OneIn(3)
            ? dice.Some(1, 2, () => dice.OneIn(2) ? ["store", Target(dice)] : new[] { "STOREDIST", "geo:distances" })
            : [];
}
