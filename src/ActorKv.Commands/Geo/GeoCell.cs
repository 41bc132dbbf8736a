namespace ActorKv.Commands.Geo;

/// <summary>
/// One rectangle of the map after it has been halved both ways <paramref name="Level"/> times. A score interleaves the
/// bits of the finest column and row, so the points of any cell are one range of a sorted set.
/// </summary>
internal readonly record struct GeoCell(uint Column, uint Row, int Level)
{
    public const int FinestLevel = 26;

    public double West => Edge(Column, GeoPoint.LongitudeLimit);

    public double East => Edge(Column + 1, GeoPoint.LongitudeLimit);

    public double South => Edge(Row, GeoPoint.LatitudeLimit);

    public double North => Edge(Row + 1, GeoPoint.LatitudeLimit);

    public long FirstScore => (long)((Spread(Column) << 1) | Spread(Row)) * Scores;

    /// <summary>How many scores lie in the cell.</summary>
    public long Scores => 1L << (2 * (FinestLevel - Level));

    private uint PerSide => 1u << Level;

    public static GeoCell Around(GeoPoint point, int level = FinestLevel, double latitudeLimit = GeoPoint.LatitudeLimit) =>
        new(Index(point.Longitude, GeoPoint.LongitudeLimit, level), Index(point.Latitude, latitudeLimit, level), level);

    public static GeoCell FromScore(double score)
    {
        ulong bits = score < 0 ? (ulong)(long)score : (ulong)score;
        return new GeoCell(Gather(bits >> 1), Gather(bits), FinestLevel);
    }

    /// <summary>A step off the map comes back on its other side.</summary>
    public GeoCell Neighbour(int east, int north) => new(Step(Column, east), Step(Row, north), Level);

    private static uint Index(double degrees, double limit, int level) => (uint)((degrees + limit) / (2 * limit) * (1 << level));

    private static ulong Spread(uint value)
    {
        ulong bits = value;
        for (int width = 16; width > 0; width /= 2)
            bits = (bits | (bits << width)) & Stripes(width);
        return bits;
    }

    private static uint Gather(ulong bits)
    {
        for (int width = 1; width <= 16; width *= 2)
        {
            bits &= Stripes(width);
            bits |= bits >> width;
        }

        return (uint)bits;
    }

    /// <summary>So many ones, then as many zeros, and so on from the lowest bit.</summary>
    private static ulong Stripes(int width) => width switch
    {
        1 => 0x5555555555555555,
        2 => 0x3333333333333333,
        4 => 0x0F0F0F0F0F0F0F0F,
        8 => 0x00FF00FF00FF00FF,
        _ => 0x0000FFFF0000FFFF,
    };

    private uint Step(uint index, int by) => by == 0 ? index : (uint)(index + by) % PerSide;

    private double Edge(uint index, double limit) => ((double)index / PerSide * (2 * limit)) - limit;
}
