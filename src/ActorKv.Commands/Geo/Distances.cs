using System.Globalization;
using ActorKv.Resp;

namespace ActorKv.Commands.Geo;

/// <summary>Distances in arguments and replies.</summary>
internal static class Distances
{
    private const double Precision = 10_000;

    /// <summary>The meters in the unit that an argument names.</summary>
    public static double Unit(this CommandContext context, int argument) =>
        context.Args.Is(argument, "M"u8) ? 1
        : context.Args.Is(argument, "KM"u8) ? 1000
        : context.Args.Is(argument, "FT"u8) ? 0.3048
        : context.Args.Is(argument, "MI"u8) ? 1609.34
        : throw new CommandException("ERR unsupported unit provided. please use M, KM, FT, MI");

    /// <summary>A radius and a unit.</summary>
    public static GeoShape Circle(this CommandContext context, int argument) =>
        context.Double(argument, "ERR need numeric radius") is >= 0 and var radius
            ? new GeoShape(IsBox: false, radius, radius, context.Unit(argument + 1))
            : throw new CommandException("ERR radius cannot be negative");

    /// <summary>A width, a height and a unit.</summary>
    public static GeoShape Box(this CommandContext context, int argument) =>
        (context.Double(argument, "ERR need numeric width"), context.Double(argument + 1, "ERR need numeric height"))
            is ( >= 0 and var width, >= 0 and var height)
            ? new GeoShape(IsBox: true, width / 2, height / 2, context.Unit(argument + 2))
            : throw new CommandException("ERR height or width cannot be negative");

    /// <summary>A string with four decimals, in either protocol.</summary>
    public static void Distance(this ReplyWriter reply, double distance)
    {
        Span<byte> text = stackalloc byte[Numbers.MaxDoubleLength];
        (Math.Round(distance * Precision) / Precision).TryFormat(text, out int length, "F4", CultureInfo.InvariantCulture);
        reply.Bulk(text[..length]);
    }
}
