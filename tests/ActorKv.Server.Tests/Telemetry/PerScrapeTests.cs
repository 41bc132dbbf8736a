using ActorKv.Hosting.Telemetry;

namespace ActorKv.Server.Tests.Telemetry;

public class PerScrapeTests
{
    [Fact]
    public void Each_scrape_builds_once_in_any_order_and_beside_another()
    {
        int builds = 0;
        var shared = new PerScrape<int>(() => ++builds);
        int[] Read(params string[] instruments) => [.. instruments.Select(shared.ReadFor)];

        Assert.Equal([1, 1, 1], Read("a", "b", "c"));
        Assert.Equal([2], Read("c"));
        int[] beside = null;
        var exporter = new Thread(() => beside = Read("a", "b", "c"));
        exporter.Start();
        exporter.Join();
        Assert.Equal([3, 3, 3], beside);
        Assert.Equal([2, 2], Read("b", "a"));
    }
}
