using System.Text.RegularExpressions;

namespace ActorKv.EndToEnd.Tests.Telemetry;

public sealed class StatusPageTests : HttpTest
{
    [Fact]
    public void Status_says_what_each_kind_of_crash_would_lose()
    {
        Running node = Start(Http);
        node.Must("MSET", "a", 1, "b", 2);
        Assert.Equal(("exposed", "2 changes since start-up", "2 changes since start-up"), Verdict());
        node.Must("SAVE");
        Assert.Equal(("safe", "Nothing", "Nothing"), Verdict());
        Assert.StartsWith("Finished", Says("save"), StringComparison.Ordinal);

        node.Set("appendfsync", "no");
        node.Set("appendonly", "yes");
        node.WaitForJobs();
        node.Must("SET", "c", 3);
        Assert.Matches(@"^\(exposed, Nothing, Up to \d+ B, from the last", $"{Verdict()}");
        Assert.EndsWith("rewritten at 64 MB.", Says("growth"), StringComparison.Ordinal);
        node.Set("appendfsync", "everysec");
        Wait.Until(() => Verdict() == ("safe", "Nothing", "Nothing"));
    }

    [Theory]
    [InlineData("yes")]
    [InlineData("no")]
    public void Restore_reaches_exactly_as_far_back_as_the_page_says(string preamble)
    {
        Running node = Start([.. Http, "--history-retention", "1h", "--aof-use-rdb-preamble", preamble]);
        node.Must("SET", "key", "value");
        node.Set("appendonly", "yes");
        node.WaitForJobs();
        node.Finish("BGREWRITEAOF");
        Wait.Until(() => Says("reach").EndsWith("holds 1 file.", StringComparison.Ordinal));

        string since = Regex.Match(Says("reach"), @"since (\S+)").Groups[1].Value;
        Assert.Equal((true, false),
            (Restores(since), Restores($"{DateTimeOffset.Parse(since).AddMilliseconds(-1):yyyy-MM-ddTHH:mm:ss.fffZ}")));
    }

    [SkippableFact]
    public void Browser_shows_the_answer_and_then_a_failure()
    {
        Need("chromium");
        Running node = Start([.. Http, .. Logging]);
        node.Must("SET", "key", "value");
        Assert.Matches(@"(?s)<body class=""safe"">.*1 key.*>Yes\. Every write is in the AOF.*<polyline points=""\d", Render());
        FailSave(node);
        Assert.Matches(@"(?s)<body class=""failing"">.*>Saves are failing.*id=""problems"">Save: ", Render());
    }

    private (string, string, string) Verdict() => ((string)Status()["level"], Says("crash"), Says("powerCut"));

    private bool Restores(string time) => Shell.Run(
        $"{ServerProcess.ActorKvProgram} restore {Home.Path} --to-time {time} --no-dump --out "
        + $"{Own(new TempDirectory()).Path}").ExitCode == 0;

    private string Render()
    {
        (_, string output) = Shell.Run(
            "chromium --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
            + "--disable-component-update --disable-sync "
            + $"--no-proxy-server --user-data-dir={Own(new TempDirectory()).Path} "
            + $"{(Environment.IsPrivilegedProcess ? "--no-sandbox" : "")} "
            + $"--enable-logging=stderr --virtual-time-budget=1500 --dump-dom http://127.0.0.1:{HttpPort}/");
        Assert.DoesNotContain(":CONSOLE", output, StringComparison.Ordinal);
        return output;
    }
}
