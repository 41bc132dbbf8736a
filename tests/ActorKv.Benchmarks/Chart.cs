using System.Text;

namespace ActorKv.Benchmarks;

/// <summary>Draws each server's advantage over Redis as bars, in SVG.</summary>
internal static class Chart
{
    private const int LabelWidth = 270;
    private const int PlotWidth = 480;
    private const int RowHeight = 24;
    private const int Top = 56;

    public static string Draw(Results results)
    {
        Row[] rows = [.. results.Rows.Where(row => row.Unit != Unit.Percent && row.Advantage(Peer.Node, Peer.Redis) is not null)];
        double scale = PlotWidth / Math.Ceiling(rows.Select(row => row.Advantage(Peer.Node, Peer.Redis)!.Value).Append(1).Max());
        int bottom = Top + (RowHeight * rows.Length);
        var svg = new StringBuilder($"""
            <svg xmlns="http://www.w3.org/2000/svg" width="{LabelWidth + PlotWidth + 60}" height="{bottom + 28}"
              font-family="sans-serif" font-size="12">
            <rect width="100%" height="100%" fill="#fff"/>
            <text x="12" y="22" font-size="15"
              font-weight="bold">Times better than Redis (median; left of the line is a loss)</text>
            <text x="12" y="42"><tspan fill="#1f6feb">■</tspan> ActorKv <tspan fill="#d4a72c">■</tspan> Garnet</text>

            """);
        foreach ((int index, Row row) in rows.Index())
        {
            int y = Top + (index * RowHeight);
            double ours = row.Advantage(Peer.Node, Peer.Redis)!.Value;
            double garnet = row.Advantage(Peer.Garnet, Peer.Redis) ?? 0;
            svg.AppendLine($"""<text x="{LabelWidth - 8}" y="{y + 12}" text-anchor="end">{row.Name}</text>""");
            svg.AppendLine($"""<rect x="{LabelWidth}" y="{y}" width="{ours * scale:F0}" height="14" fill="#1f6feb"/>""");
            svg.AppendLine($"""<text x="{LabelWidth + (Math.Max(ours, 1) * scale) + 5:F0}" y="{y + 12}">{ours:F2}×</text>""");
            if (garnet > 0)
                svg.AppendLine(
                    $"""<rect x="{LabelWidth}" y="{y + 14}" width="{garnet * scale:F0}" height="6" fill="#d4a72c"/>""");
        }

        svg.AppendLine($"""<path d="M{LabelWidth + scale:F0} {Top - 4}V{bottom + 4}" stroke="#000"/>""");
        svg.AppendLine($"""<text x="{LabelWidth + scale:F0}" y="{bottom + 18}" text-anchor="middle">Redis</text>""");
        return svg.AppendLine("</svg>").ToString();
    }
}
