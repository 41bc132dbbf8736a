using System.Text;

namespace ActorKv.Benchmarks;

internal sealed record Unit(string Suffix, bool MoreIsBetter = false)
{
    public static Unit ThousandsPerSecond { get; } = new("k/s", MoreIsBetter: true);

    public static Unit Seconds { get; } = new(" s");

    public static Unit Milliseconds { get; } = new(" ms");

    public static Unit Microseconds { get; } = new(" µs");

    public static Unit Megabytes { get; } = new(" MB");

    public static Unit Bytes { get; } = new(" B");

    public static Unit Percent { get; } = new("%");

    public string Format(double? value) => value switch
    {
        null => "",
        >= 100 => $"{value:N0}{Suffix}",
        _ => $"{value:G3}{Suffix}",
    };
}

/// <summary>One kind of work, with every server's samples.</summary>
internal sealed class Row(string name, Unit unit)
{
    private readonly List<(Peer Peer, double Value)> _samples = [];

    public string Name => name;

    public Unit Unit => unit;

    /// <summary>For throughput: the server's CPU per request, and how busy redis-benchmark was.</summary>
    public Row? Cpu { get; set; }

    public Row? ClientBusy { get; set; }

    public void Add(Peer peer, double value) => _samples.Add((peer, value));

    public double? Median(Peer peer)
    {
        double[] sorted = [.. _samples.Where(sample => sample.Peer == peer).Select(sample => sample.Value).Order()];
        return sorted.Length == 0 ? null : (sorted[(sorted.Length - 1) / 2] + sorted[sorted.Length / 2]) / 2;
    }

    /// <summary>How many times better one server did than another; below 1 is a loss.</summary>
    public double? Advantage(Peer peer, Peer over) =>
        (unit.MoreIsBetter ? Median(peer) / Median(over) : Median(over) / Median(peer)) is { } ratio && double.IsFinite(ratio)
            ? ratio
            : null;
}

internal sealed class Results
{
    private readonly List<Row> _rows = [];

    public IReadOnlyList<Row> Rows => _rows;

    public Row Add(string name, Unit unit, Peer peer, double value)
    {
        Console.Error.WriteLine($"{peer.Name,-8} {name}: {unit.Format(value)}");
        if (_rows.Find(row => row.Name == name) is not { } found)
            _rows.Add(found = new Row(name, unit));
        found.Add(peer, value);
        return found;
    }

    public void Add(string name, Peer peer, LoadFigures figures, bool withLatency = false)
    {
        Row row = Add(name, Unit.ThousandsPerSecond, peer, figures.PerSecond / 1000);
        (row.Cpu ??= new Row(name, Unit.Microseconds)).Add(peer, figures.CpuMicroseconds);
        (row.ClientBusy ??= new Row(name, Unit.Percent)).Add(peer, figures.ClientBusy);
        if (withLatency)
            Add($"{name}, p99", Unit.Milliseconds, peer, figures.P99Milliseconds);
    }

    /// <summary>Medians. Every ratio is ActorKv's advantage.</summary>
    public string ToMarkdown()
    {
        var text = new StringBuilder();
        Table(text, "Work|ActorKv|Redis|Garnet|× Redis|× Garnet|CPU per request|× Redis|Client busy",
            _rows.Where(row => row.Cpu is not null), row =>
        [
            Cell(row, Peer.Node), Cell(row, Peer.Redis), Cell(row, Peer.Garnet), Ratio(row, Peer.Redis), Ratio(row, Peer.Garnet),
            Cell(row.Cpu!, Peer.Node), Ratio(row.Cpu!, Peer.Redis), Cell(row.ClientBusy!, Peer.Node),
        ]);
        Table(text, "Work|ActorKv|Redis|× Redis", _rows.Where(row => row.Cpu is null), row =>
            [Cell(row, Peer.Node), Cell(row, Peer.Redis), Ratio(row, Peer.Redis)]);
        return text.ToString();
    }

    private static string Cell(Row row, Peer peer) => row.Unit.Format(row.Median(peer));

    private static string Ratio(Row row, Peer over) => $"{row.Advantage(Peer.Node, over):F2}";

    private static void Table(StringBuilder text, string columns, IEnumerable<Row> rows, Func<Row, string[]> cells)
    {
        if (!rows.Any())
            return;
        text.AppendLine($"| {columns.Replace("|", " | ")} |")
            .AppendLine($"|---|{string.Concat(columns.Split('|').Skip(1).Select(_ => "--:|"))}");
        foreach (Row row in rows)
            text.AppendLine($"| {row.Name} | {string.Join(" | ", cells(row))} |");
        text.AppendLine();
    }
}
