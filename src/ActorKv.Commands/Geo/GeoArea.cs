using static ActorKv.Commands.Geo.GeoPoint;

namespace ActorKv.Commands.Geo;

/// <summary>A circle, or a box of twice these half sizes, in units of so many meters.</summary>
internal readonly record struct GeoShape(bool IsBox, double HalfWidth, double HalfHeight, double Unit);

/// <summary>The part of the map that a search covers.</summary>
internal readonly struct GeoArea(GeoPoint centre, GeoShape shape)
{
    public const int MostCells = 9;

    private const double HalfEquator = 20037726.37;

    /// <summary>Unsorted results come cell by cell, and ANY takes the first, so the order is Redis's.</summary>
    private static readonly (int East, int North)[] Directions =
        [(0, 0), (0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)];

    private readonly double _halfWidth = shape.HalfWidth * shape.Unit;
    private readonly double _halfHeight = shape.HalfHeight * shape.Unit;

    /// <summary>In meters from the centre; null for a point outside.</summary>
    public double? DistanceTo(GeoPoint point)
    {
        if (!shape.IsBox)
            return centre.DistanceTo(point) is var distance && distance <= _halfWidth ? distance : null;
        var corner = new GeoPoint(centre.Longitude, point.Latitude);
        return centre.DistanceTo(corner) <= _halfHeight && point.DistanceTo(corner) <= _halfWidth
            ? centre.DistanceTo(point)
            : null;
    }

    /// <summary>The centre's cell and those of its neighbours that the area reaches.</summary>
    public Span<GeoCell> Cover(Span<GeoCell> cells)
    {
        double rise = _halfHeight / EarthRadius / Degree;
        double poleward = centre.Latitude < 0 ? centre.Latitude - rise : centre.Latitude + rise;
        double run = _halfWidth / EarthRadius / Math.Cos(poleward * Degree) / Degree;
        (double west, double east, double south, double north) =
            (centre.Longitude - run, centre.Longitude + run, centre.Latitude - rise, centre.Latitude + rise);

        var middle = GeoCell.Around(centre, Level());
        bool fallsShort = middle.Neighbour(-1, 0).West > west || middle.Neighbour(1, 0).East < east
            || middle.Neighbour(0, -1).South > south || middle.Neighbour(0, 1).North < north;
        if (fallsShort && middle.Level > 1)
            middle = GeoCell.Around(centre, middle.Level - 1);

        int count = 0;
        foreach ((int x, int y) in Directions)
        {
            bool isBeyond = (x < 0 && middle.West < west) || (x > 0 && middle.East > east)
                || (y < 0 && middle.South < south) || (y > 0 && middle.North > north);
            GeoCell cell = middle.Neighbour(x, y);
            if ((!isBeyond || middle.Level == 1) && !cells[..count].Contains(cell))
                cells[count++] = cell;
        }

        return cells[..count];
    }

    /// <summary>The level whose cells are about as large as the area. Cells are narrower towards the poles.</summary>
    private int Level()
    {
        double reach = shape.IsBox
            ? Math.Sqrt((shape.HalfWidth * shape.HalfWidth) + (shape.HalfHeight * shape.HalfHeight)) * shape.Unit
            : _halfWidth;
        if (reach == 0)
            return GeoCell.FinestLevel;

        int level = Math.Abs(centre.Latitude) switch { > 80 => -3, > 66 => -2, _ => -1 };
        for (; reach < HalfEquator; reach *= 2)
            level++;
        return Math.Clamp(level, 1, GeoCell.FinestLevel);
    }
}
