using System.Text.Json.Nodes;
using ActorKv.EndToEnd.Tests.Replication;

namespace ActorKv.EndToEnd.Tests.Telemetry;

public sealed class ReplicationStatusTests : HttpTest
{
    private static readonly string[] Pinging = ["--repl-ping-replica-period", "1"];

    [Fact]
    public void Replica_is_safe_only_while_it_hears_its_primary()
    {
        Running primary = StartRedis([.. Pinging, "--repl-diskless-sync-delay", "0"]);
        primary.AddBallast(2000);
        Running replica = Start([.. Http, .. Logging, .. Pinging, "--replicaof", "127.0.0.1", $"{ServerProcess.FreePort()}"]);
        AssertLink("never_up", "failing", "No. This replica has not synced");
        Assert.Equal(0, Metric("actorkv_replication_role", "\"primary\""));
        Assert.Equal(1, Metric("actorkv_replication_role", "\"replica\""));

        Relay relay = Own(new Relay(primary.Process.Port) { StallsAfter = 2000 });
        replica.Must("REPLICAOF", "127.0.0.1", relay.Port);
        AssertLink("syncing", "exposed", "Not yet. This replica is copying");

        replica.Must("REPLICAOF", "127.0.0.1", primary.Process.Port);
        AssertLink("up", "safe", "Yes.");
        Assert.StartsWith(
            $"Replica of 127.0.0.1:{primary.Process.Port}. The link is up", Says("replication"), StringComparison.Ordinal);

        primary.Process.Signal("STOP");
        AssertLink("silent", "failing", "No. This replica's primary has been silent");
        Assert.True(Metric("actorkv_replication_primary_silence_seconds") > 3);

        primary.Process.Kill();
        AssertLink("down", "failing", "No. This replica has lost its primary");

        replica.Must("REPLICAOF", "NO", "ONE");
        Wait.Until(() => Says("replication") == "Primary, with no replicas.");
        Assert.Equal(("safe", 0), ((string)Status()["level"], Metric("actorkv_replication_link", "\"down\"")));
    }

    [Fact]
    public void Primary_tells_of_a_replica_that_lags_or_is_lost()
    {
        Running primary = Start([.. Http, .. Logging, "--min-replicas-max-lag", "1"]);
        string[] following = ["--replicaof", "127.0.0.1", $"{primary.Process.Port}"];
        Relay relay = Own(new Relay(primary.Process.Port));
        Running replica = StartRedis("--replicaof", "127.0.0.1", $"{relay.Port}");
        AssertReplica("online", "safe", "Yes.");

        // The replica still answers every second, so only the age of the write shows the lag.
        relay.StallsAfter = 0;
        primary.Must("SET", "key", new string('v', 1000));
        AssertReplica("lagging", "exposed", "On this node, yes, but it has 1 lagging replica.");
        Assert.InRange(Metric("actorkv_replication_lag_bytes"), 1000, 1100);
        Assert.True(Metric("actorkv_replication_lag_seconds") >= 2);

        replica.Process.Kill();
        AssertReplica("lost", "exposed", "On this node, yes, but it has lost 1 replica.");
        Assert.Equal($"Primary.\nReplica 127.0.0.1:{replica.Process.Port} is lost.", Says("replication"));

        // A backup tool neither replaces the lost replica nor becomes one.
        Assert.Equal(0, Shell.Run($"redis-cli -p {primary.Process.Port} --rdb {Own(new TempDirectory())[Dump]}").ExitCode);
        primary.Set("min-replicas-to-write", 1);
        AssertReplica("lost", "failing", "Too few replicas");
        Assert.Equal(1, Metric("actorkv_replication_writes_refused"));

        StartRedis(following);
        AssertReplica("online", "safe", "Yes.");
    }

    [SkippableFact]
    public void Alerts_fire_for_each_trouble_and_not_for_a_healthy_or_loading_node()
    {
        Need("promtool");
        (string Node, string Series, string Values)[] inputs =
        [
            ("healthy", "replication_link{state=\"up\",", "1x20"),
            ("healthy", "replication_link{state=\"down\",", "0x20"),
            ("healthy", "replication_replicas{state=\"online\",", "2x20"),
            ("healthy", "cluster_up{", "1x20"),
            ("loading", "replication_link{state=\"never_up\",", "1x20"),
            ("loading", "cluster_up{", "0x20"),
            ("new", "replication_link{state=\"never_up\",", "1x20"),
            ("frozen", "replication_link{state=\"silent\",", "1x4 0x15"),
            ("frozen", "replication_link{state=\"down\",", "0x4 1x15"),
            ("slow", "replication_link{state=\"syncing\",", "1x20"),
            ("primary", "replication_replicas{state=\"lagging\",", "1x20"),
            ("primary", "replication_replicas{state=\"lost\",", "1x20"),
            ("primary", "replication_writes_refused{", "1x20"),
            ("member", "cluster_up{", "0x20"),
        ];
        inputs = [.. inputs, .. inputs.Select(input => input.Node).Distinct()
            .Select(node => (node, "load_progress_ratio{", node == "loading" ? "0.5x20" : "1x20"))];
        (string Alert, string Node)[] firing =
        [
            ("ReplicaCutOff", "new"), ("ReplicaCutOff", "frozen"), ("ReplicaLagging", "primary"), ("ReplicaLost", "primary"),
            ("TooFewReplicas", "primary"), ("ClusterDown", "member"),
        ];
        string series = string.Join(", ", inputs.Select(
            input => $"{{series: 'actorkv_{input.Series}instance=\"{input.Node}\"}}', values: '{input.Values}'}}"));
        string samples = string.Join(", ", firing.Select(
            each => $"{{labels: '{{alertname=\"ActorKv{each.Alert}\",instance=\"{each.Node}\"}}', value: 1}}"));
        File.WriteAllText(Home["test.yml"], $$"""
            rule_files: [{{Repository.Root}}/deploy/monitoring/alerts.yml]
            tests:
              - interval: 1m
                input_series: [{{series}}]
                promql_expr_test:
                  - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
                    eval_time: 5m
                    exp_samples: [{{samples}}]
                  - expr: count by (alertname) (ALERTS{alertstate="firing",instance=~"slow|healthy"})
                    eval_time: 16m
                    exp_samples: [{labels: '{alertname="ActorKvReplicaNotInStep"}', value: 1}]
            """);
        (int code, string output) = Shell.Run($"promtool test rules {Home["test.yml"]}");
        Assert.True(code == 0, output);
    }

    private void AssertLink(string state, string level, string headline)
    {
        AwaitVerdict(level, headline);
        Assert.Equal(1, Metric("actorkv_replication_link", $"\"{state}\""));
        Assert.Equal(state.Replace("_", ""), (string)Status()["replication"]["link"], ignoreCase: true);
    }

    private void AssertReplica(string state, string level, string headline)
    {
        Wait.Until(() => Status()["replication"]["replicas"] is JsonArray and [var only] && (string)only["state"] == state);
        Wait.Until(() => Metric("actorkv_replication_replicas", $"\"{state}\"") == 1);
        AwaitVerdict(level, headline);
    }

    private void AwaitVerdict(string level, string headline) => Wait.Until(() => Status() is var status
        && (string)status["level"] == level
        && ((string)status["texts"]["headline"]).StartsWith(headline, StringComparison.Ordinal));
}
