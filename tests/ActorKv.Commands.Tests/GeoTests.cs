using ActorKv.Testing.Comparison;

namespace ActorKv.Commands.Tests;

public sealed class GeoTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void Places_behave_as_in_Redis(int seed) => FamilyComparison.Run(new GeoProbes(), seed);

    [Theory]
    [InlineData("inf")]
    [InlineData("-inf")]
    [InlineData("-1")]
    [InlineData("1e300")]
    public void Any_score_is_a_place_on_the_map(string score)
    {
        using var server = new LocalServer([.. DataCommands.Groups]);
        server.Must("ZADD", "places", score, "odd");
        server.Must("GEOADD", "places", 0, 0, "middle");

        Assert.InRange(double.Parse(server.Must("GEOPOS", "places", "odd").Items![0].Texts[0]), -180, 180);
        Assert.Equal(11, server.Must("GEOHASH", "places", "odd").Texts[0].Length);
        Assert.InRange(double.Parse(server.Must("GEODIST", "places", "odd", "middle", "km").Text!), 0, 20_100);
        server.Must("GEOSEARCH", "places", "FROMMEMBER", "odd", "BYBOX", "inf", 0, "m");
    }
}
