using System.Diagnostics;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace ActorKv.EndToEnd.Tests.Telemetry;

public sealed class MetricsTests : HttpTest
{
    private static readonly string Monitoring = Path.Combine(Repository.Root, "deploy", "monitoring");

    [Fact]
    public void Metrics_follow_the_node_and_hold_no_text_of_a_client()
    {
        Running node = Start([.. Http, .. Logging, "--appendfsync", "no", "--log-format", "json", "--loglevel", "debug"]);
        node.Must("SET", "secret-key", "secret-value");
        node.Must("SET", "other", "secret-value", "EX", 1000);
        node.Call("INCR", "other");
        node.Call("secret-command");
        node.Call("EVAL", "return redis.error_reply('secret-code x')", 0);
        node.Must("EVAL", @"redis.log(redis.LOG_WARNING, 'a""}\n{""level"":""forged""}')", 0);
        node.Set("requirepass", "secret-password");

        Assert.Equal(2, Metric("actorkv_commands_total", "\"set\""));
        Assert.Equal(1, Metric("actorkv_command_errors_total", "\"incr\""));
        Assert.Equal((2, 1), (Metric("actorkv_keys"), Metric("actorkv_keys_expiring")));
        Assert.Equal(2, Metric("actorkv_log_group_commit_batches_sum"));
        Assert.InRange(Metric("actorkv_request_duration_seconds_count"), 3, 1000);
        Assert.Equal(new FileInfo(Home[Aof]).Length, Metric("actorkv_log_size_bytes"));
        Assert.Equal(
            new FileInfo(Home[Aof]).Length - long.Parse(node.Persistence("aof_base_size")), Metric("actorkv_log_unsynced_bytes"));
        Assert.True(Metric("actorkv_log_unsynced_age_seconds") > 0);

        node.Set("appendfsync", "always");
        node.Must("SET", "other", "synced");
        Assert.Equal((0, 0), (Metric("actorkv_log_unsynced_bytes"), Metric("actorkv_log_unsynced_age_seconds")));
        Assert.True(Metric("actorkv_log_sync_duration_seconds_count") >= 1);
        Assert.DoesNotContain("secret", Ask("/metrics").Body + Ask("/status.json").Body, StringComparison.Ordinal);

        node.ShutDown();
        JsonNode[] lines =
            [.. node.Process.Output.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => JsonNode.Parse(line))];
        Assert.Contains(lines,
            line => (string)line["message"] == "a\"}\n{\"level\":\"forged\"}" && (string)line["level"] == "warning");
        Assert.DoesNotContain("secret", node.Process.Output, StringComparison.Ordinal);
    }

    [Fact]
    public void Progress_of_a_rewrite_is_seen_while_it_runs()
    {
        Running node = Start([.. Http, .. Logging]);
        node.AddBallast(100_000);
        Wait.Until(() => node.Call("BGREWRITEAOF") is not null && Metric("actorkv_rewrite_progress_ratio") is > 0 and < 1);
        node.WaitForJobs();
        Assert.Equal(0, Metric("actorkv_rewrite_progress_ratio"));
    }

    [Fact]
    public void Alerts_dashboard_and_docs_name_metrics_that_exist()
    {
        Start([.. Http, .. Logging, "--appendfsync", "always"]).Must("SET", "key", "value");
        string scrape = Ask("/metrics").Body;
        HashSet<string> served = Names(scrape, @"(?m)^actorkv_\w+");
        served.UnionWith(Names(File.ReadAllText(Path.Combine(Repository.Root, "docs", "cluster.md")), @"actorkv_cluster_\w+"));
        foreach (string file in (string[])["alerts.yml", "grafana/dashboards/actorkv.json"])
        {
            HashSet<string> used = Names(File.ReadAllText(Path.Combine(Monitoring, file)), @"actorkv_\w+");
            Assert.NotEmpty(used);
            Assert.Empty(used.Except(served));
        }

        string docs = File.ReadAllText(Path.Combine(Repository.Root, "docs", "monitoring.md"));
        Assert.Equal(Names(scrape, @"(?<=# TYPE )actorkv_\w+").Order(), Names(docs, @"(?<=`)actorkv_\w+(?=`)").Order());
    }

    [SkippableFact]
    public void Promtool_accepts_the_settings_the_alerts_and_the_queries_of_the_dashboard()
    {
        Need("promtool");
        IEnumerable<string> rules =
            JsonNode.Parse(File.ReadAllText(Path.Combine(Monitoring, "grafana/dashboards/actorkv.json")))["panels"].AsArray()
                .SelectMany(panel => panel["targets"].AsArray())
                .Select((target, at) =>
                    $"{{record: query{at}, expr: '{((string)target["expr"]).Replace("$__rate_interval", "1m")}'}}");
        File.WriteAllText(Home["queries.yml"], $"groups: [{{name: dashboard, rules: [{string.Join(", ", rules)}]}}]");

        (int code, string output) =
            Shell.Run($"promtool check config {Monitoring}/prometheus.yml && promtool check rules {Home["queries.yml"]}");
        Assert.True(code == 0, output);
        Assert.Contains("alerts.yml", output, StringComparison.Ordinal);
    }

    [SkippableFact]
    public void Redis_exporter_works_unchanged()
    {
        Need("prometheus-redis-exporter");
        Running node = Start(Logging);
        node.Must("SET", "key", "value");
        using var exporter = Process.Start(new ProcessStartInfo(
            "prometheus-redis-exporter",
            ["-web.listen-address", $"127.0.0.1:{HttpPort}", "-redis.addr", $"redis://127.0.0.1:{node.Process.Port}",
                "-check-keys", "key"])
        {
            RedirectStandardError = true,
        });
        try
        {
            WaitForAnswer("/health");
            Assert.Equal((1, 0), (Metric("redis_up"), Metric("redis_exporter_last_scrape_error")));
            Assert.Equal((1, 1), (Metric("redis_db_keys", "\"db0\""), Metric("redis_commands_total", "\"set\"")));
            Assert.Equal((1, 5), (Metric("redis_aof_enabled"), Metric("redis_key_size")));
        }
        finally
        {
            exporter.Kill();
        }

        Assert.DoesNotContain("level=error", exporter.StandardError.ReadToEnd(), StringComparison.Ordinal);
    }

    private static HashSet<string> Names(string text, string pattern) =>
        [.. Regex.Matches(text, pattern).Select(match => match.Value)];
}
