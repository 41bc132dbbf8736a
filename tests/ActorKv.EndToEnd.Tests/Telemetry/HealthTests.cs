using System.Net;
using ActorKv.EndToEnd.Tests.Disks;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Telemetry;
using static System.Net.HttpStatusCode;

namespace ActorKv.EndToEnd.Tests.Telemetry;

public sealed class HealthTests : HttpTest
{
    [Fact]
    public void Node_is_live_but_not_ready_while_it_loads()
    {
        // Opening a pipe waits for a writer, so the loading never ends.
        Assert.Equal(0, Shell.Run($"mkfifo {Home[Dump]}").ExitCode);
        Own(ServerProcess.Launch(ServerProcess.ActorKvProgram, Home.Path, Http));
        WaitForAnswer("/health/live");

        Assert.Equal((OK, "live"), Ask("/health/live"));
        Assert.Equal((ServiceUnavailable, "loading"), Ask("/health/ready"));
        Assert.Equal((ServiceUnavailable, "loading"), Ask("/health/primary"));
        Assert.Equal(0, Metric("actorkv_ready"));
        Assert.Contains("loading", Says("headline"), StringComparison.Ordinal);
    }

    [Fact]
    public void Node_is_not_ready_while_it_refuses_writes()
    {
        Running node = Start(Http);
        Assert.Equal((OK, "ready"), Ask("/health/ready"));

        FailSave(node);
        Assert.Equal((ServiceUnavailable, "refusing writes"), Ask("/health/ready"));
        Assert.Equal((OK, "live"), Ask("/health/live"));
        Assert.Equal(1, Metric("actorkv_writes_refused"));
        Assert.True(Metric("actorkv_failures_total", "\"save\"") >= 1);
        Assert.Equal("failing", (string)Status()["level"]);

        Directory.Delete(Home[Dump], recursive: true);
        Wait.Until(() => !node.Call("SAVE").IsError);
        Assert.Equal((OK, "ready"), Ask("/health/ready"));
        node.Process.Signal("TERM");
        Assert.Equal(0, node.Process.WaitForExit());
    }

    [Fact]
    public void Only_a_primary_that_takes_writes_passes_the_check_for_balancers()
    {
        Running node = Start(Http);
        Assert.Equal((OK, "primary"), Ask("/health/primary"));
        node.Set("min-replicas-to-write", "1");
        Wait.Until(() => Ask("/health/primary") == (ServiceUnavailable, "refusing writes"));
        node.Set("min-replicas-to-write", "0");

        node.Set("replica-read-only", "no");
        node.Must("REPLICAOF", "127.0.0.1", ServerProcess.FreePort());
        Assert.Equal(((OK, "ready"), (ServiceUnavailable, "a replica")), (Ask("/health/ready"), Ask("/health/primary")));
        node.Must("REPLICAOF", "NO", "ONE");
        Assert.Equal((OK, "primary"), Ask("/health/primary"));
    }

    [SkippableFact]
    public void Every_route_answers_while_the_disk_is_stalled()
    {
        LoopDisk disk = Own(new LoopDisk(megabytes: 64));
        Running node = Own(new Running(ServerProcess.ActorKv(disk.Path, [.. Http, .. Logging])));
        using (disk.Freeze())
        {
            node.Connection.Send("SET", "key", "value");
            Wait.Until(() => Says("headline").StartsWith("The disk has not answered", StringComparison.Ordinal));
            Assert.True(Metric("actorkv_log_disk_wait_seconds") >= 2);
            Wait.Until(() => Metric("actorkv_mailbox_depth", "journal") > 0);
            Assert.All(["/", "/health/live", "/health/ready"], path => Assert.Equal(OK, Ask(path).Status));
        }

        Assert.Equal("OK", node.Connection.Read().Text);
        Wait.Until(() => (string)Status()["level"] == "safe");
    }

    [Fact]
    public void Only_GET_is_served_and_a_foreign_name_only_with_a_password()
    {
        Running node = Start(Http);
        Assert.All(["POST", "PUT", "DELETE"], method => Assert.Equal(MethodNotAllowed, Ask("/metrics", method).Status));
        Assert.Equal(NotFound, Ask("/dump.rdb").Status);
        Assert.All(["localhost:9121", "actorkv:9121", "[::1]:9121"],
            host => Assert.Equal(OK, Ask("/metrics", host: host).Status));
        Assert.All(["/", "/metrics", "/status.json"], path => Assert.Equal(Forbidden, Ask(path, host: "node.example").Status));
        Assert.Contains($"{HttpPort}", Refusal(Own(new TempDirectory()), Http), StringComparison.Ordinal);

        node.Set("requirepass", "secret");
        Assert.Equal(OK, Ask("/metrics", host: "node.example").Status);
    }

    [Theory]
    [InlineData(true, "192.0.2.1", "localhost", false)]
    [InlineData(false, "192.0.2.1", "actorkv", true)]
    [InlineData(false, "192.0.2.1", "Bound.example", true)]
    [InlineData(false, "192.0.2.1", "other.example.", false)]
    [InlineData(true, "::1", "127.0.0.1.example", false)]
    public void Guard_weighs_the_peer_and_the_host_name(
        bool isProtected, string peer, string host, bool isServed) => Assert.Equal(
        isServed, HttpGuard.Refusal(
            new ServerSettings { ProtectedMode = isProtected, Bind = ["-bound.example"] }, IPAddress.Parse(peer), host) is null);
}
