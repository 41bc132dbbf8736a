using System.Globalization;
using ActorKv.Resp;

namespace ActorKv.Commands.Geo;

/// <summary>A place in degrees, on a sphere of the radius that Redis uses.</summary>
internal readonly record struct GeoPoint(double Longitude, double Latitude)
{
    public const double LongitudeLimit = 180;

    /// <summary>Where the web Mercator map ends.</summary>
    public const double LatitudeLimit = 85.05112878;

    public const double EarthRadius = 6372797.560856;
    public const double Degree = Math.PI / 180;

    private const int Decimals = 17;

    /// <summary>Reads a longitude and the latitude after it.</summary>
    public static GeoPoint Parse(CommandContext context, int argument)
    {
        var point = new GeoPoint(context.Double(argument), context.Double(argument + 1));
        return Math.Abs(point.Longitude) <= LongitudeLimit && Math.Abs(point.Latitude) <= LatitudeLimit
            ? point
            : throw new CommandException(
                $"ERR invalid longitude,latitude pair {point.Longitude:F6},{point.Latitude:F6}".Replace("Infinity", "inf"));
    }

    /// <summary>The middle of the cell that a score names. ZADD may have stored any number, so it is kept on the map.</summary>
    public static GeoPoint FromScore(double score)
    {
        var cell = GeoCell.FromScore(score);
        return new GeoPoint(
            Math.Clamp((cell.West + cell.East) / 2, -LongitudeLimit, LongitudeLimit),
            Math.Clamp((cell.South + cell.North) / 2, -LatitudeLimit, LatitudeLimit));
    }

    /// <summary>In meters, by the haversine formula.</summary>
    public double DistanceTo(GeoPoint other)
    {
        (double from, double to) = (Latitude * Degree, other.Latitude * Degree);
        double across = Math.Sin(((other.Longitude * Degree) - (Longitude * Degree)) / 2);
        if (across == 0)
            return EarthRadius * Math.Abs(to - from);

        double along = Math.Sin((to - from) / 2);
        double haversine = (along * along) + (Math.Cos(from) * Math.Cos(to) * across * across);
        return 2 * EarthRadius * Math.Asin(Math.Min(1, Math.Sqrt(haversine)));
    }

    public void WriteTo(ReplyWriter reply)
    {
        reply.Array(2);
        Write(reply, Longitude);
        Write(reply, Latitude);
    }

    private static void Write(ReplyWriter reply, double degrees)
    {
        Span<byte> text = stackalloc byte["-180.".Length + Decimals];
        degrees.TryFormat(text, out int length, "F17", CultureInfo.InvariantCulture);
        text = text[..length].TrimEnd((byte)'0').TrimEnd((byte)'.');
        if (!reply.Resp3)
        {
            reply.Bulk(text);
            return;
        }

        reply.Buffer.Append((byte)',');
        reply.Buffer.Append(text);
        reply.Buffer.Append("\r\n"u8);
    }
}
