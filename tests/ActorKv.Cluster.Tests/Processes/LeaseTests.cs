using System.Diagnostics;

namespace ActorKv.Cluster.Tests.Processes;

public sealed class LeaseTests
{
    /// <summary>Stands in for a suspend: CLOCK_MONOTONIC lacks as many nanoseconds as a shared file says.</summary>
    private const string SuspendShim = """
        #define _GNU_SOURCE
        #include <fcntl.h>
        #include <sys/mman.h>
        #include <sys/syscall.h>
        #include <time.h>
        #include <unistd.h>
        static volatile long *slept;
        __attribute__((constructor)) static void map(void) { slept = mmap(0, 8, PROT_READ, MAP_SHARED, open(FILE, O_RDONLY), 0); }
        int clock_gettime(clockid_t id, struct timespec *now) {
            int result = syscall(SYS_clock_gettime, id, now);
            if (slept && id == CLOCK_MONOTONIC) {
                long time = now->tv_sec * 1000000000L + now->tv_nsec - *slept;
                now->tv_sec = time / 1000000000L;
                now->tv_nsec = time % 1000000000L;
            }
            return result;
        }
        """;

    [Fact]
    public void A_primary_in_an_endless_script_is_replaced_but_not_before_the_threshold_and_the_time_out()
    {
        using var gateways = new GatewayCluster(["--busy-reply-threshold", "600000"]);
        TestCluster cluster = gateways.Cluster;
        cluster.Start().Fill(100);
        TestNode primary = cluster.InRole("primary")[0];
        TestNode replica = cluster.ReplicasOf(primary)[0];

        // This one lasts for twice the time-out, and ends by itself.
        const string Long = """
            local function now() local time = redis.call('TIME') return time[1] + time[2] / 1e6 end
            local start = now() while now() < start + 4 do end
            return redis.call('SET', 'long', 'done')
            """;
        long epoch = replica.Status().Epoch;
        Assert.Equal("OK", primary.Call("EVAL", Long, "0").Text);
        Assert.Equal(epoch, replica.Status().Epoch);

        // The time-out protects a script too, though it is longer than any lease.
        primary.Must("CONFIG", "SET", "busy-reply-threshold", "100", "cluster-node-timeout", "60000");
        cluster.Until(() => primary.Status().Epoch > epoch);
        Assert.Equal("OK", primary.Call("EVAL", Long.Replace("+ 4", "+ 8"), "0").Text);

        primary.Must("CONFIG", "SET", "cluster-node-timeout", "2000");
        cluster.Until(() => primary.Status().Epoch > epoch + 1);
        using (RespConnection stuck = primary.Connect())
            Assert.Empty(GatewayCluster.ReadToEnd(() => stuck.Call("EVAL", "while true do end", "0")));
        cluster.Until(() => cluster.Nodes.Exists(node => node != primary && !node.Call("SET", "after", "1").IsError));
        Assert.Contains("lets its lease run out", primary.Output);
        Assert.StartsWith("MASTERDOWN", primary.Call("SUBSCRIBE", "news").Text);
        cluster.Until(() => primary.Status().Problem.StartsWith($"{primary.Address} makes no progress"));
        using (RespConnection passedOn = gateways.Proxy(primary))
            Assert.Equal("1", passedOn.Must("GET", "after").Text);

        primary.Must("SCRIPT", "KILL");
        cluster.AwaitRest();
        cluster.AssertFilled(100);
        Assert.Equal("1", primary.Must("GET", "after").Text);
    }

    [Fact]
    public void A_primary_that_also_coordinates_hands_over_without_an_error_in_synchronous_mode()
    {
        using var cluster = new TestCluster(3, primaries: 1, ["--cluster-sync-replicas", "1"]).Start();
        TestNode leaving = cluster.Coordinator;
        if (!cluster.InRole("primary").Contains(leaving))
            leaving.Must("CLUSTER", "FAILOVER");
        cluster.AwaitRest();

        leaving.Process.Signal("TERM");
        (long pushed, int afterExit) = (0, 0);
        for (TestNode target = leaving; afterExit < 100; afterExit += leaving.IsRunning ? 0 : 1)
        {
            Reply reply = target.TryCall("RPUSH", "list", "x");
            if (reply is null)
                target = cluster.Nodes.First(node => node != leaving);
            else if (reply.IsError && reply.Text.Split(' ') is ["MOVED", _, var address])
                target = cluster.Nodes.Single(node => node.Address == address);
            else
                Assert.True(!reply.IsError && reply.Integer == ++pushed, $"{reply.Text}{cluster.Describe()}");
        }

        Assert.Equal(0, leaving.Process.WaitForExit());
        Assert.NotEqual(leaving, cluster.Coordinator);
    }

    [Fact]
    public void A_primary_that_is_cut_off_shows_no_unconfirmed_write_to_a_reader()
    {
        using var cluster = new TestCluster(3, primaries: 1, ["--cluster-sync-replicas", "1", "--cluster-node-timeout", "5000"]);
        TestNode primary = cluster.Start().InRole("primary")[0];
        using RespConnection waiter = primary.Connect();
        waiter.Socket.Send(RespServerExtensions.Encode([["XREAD", "BLOCK", "0", "STREAMS", "stream", "$"]]));
        cluster.Until(() => primary.Info()["blocked_clients"] == "1");

        cluster.ReplicasOf(primary).ForEach(replica => replica.Process.Signal("STOP"));
        IReadOnlyList<Reply> replies = primary.Pipeline([["XADD", "stream", "*", "a", "1"], ["XLEN", "stream"]]);

        Assert.StartsWith("NOREPLICAS This write", replies[0].Text);
        Assert.All([replies[1], waiter.Read()], reply => Assert.StartsWith("NOREPLICAS This read", reply.Text));
    }

    [SkippableFact]
    public void A_primary_whose_machine_was_suspended_knows_that_its_lease_is_over()
    {
        using var shim = new TempDirectory();
        File.WriteAllText(shim["shim.c"], SuspendShim);
        File.WriteAllBytes(shim["slept"], new byte[8]);
        Skip.If(
            Shell.Run($"cc -shared -fPIC -DFILE='\"{shim["slept"]}\"' -o {shim["shim.so"]} {shim["shim.c"]}").ExitCode != 0,
            "Needs a C compiler.");
        File.WriteAllText(shim["run"], $"#!/bin/sh\nLD_PRELOAD='{shim["shim.so"]}' exec '{ServerProcess.ActorKvProgram}' \"$@\"");
        Assert.Equal(0, Shell.Run($"chmod +x {shim["run"]}").ExitCode);
        using var cluster = TestCluster.Unsharded();
        cluster.Nodes[0].Program = shim["run"];
        TestNode primary = cluster.Start().Nodes[0];
        if (!cluster.InRole("primary").Contains(primary))
            primary.Must("CLUSTER", "FAILOVER");
        cluster.AwaitRest();
        List<TestNode> others = cluster.Nodes[1..];
        using RespConnection client = primary.Connect();
        client.Must("SET", "key", "old");

        primary.Process.Signal("STOP");
        long stoppedAt = Stopwatch.GetTimestamp();
        cluster.Until(() => others.Exists(node => !node.Call("SET", "key", "new").IsError));

        // The others are silent too, so that only its clock can tell it.
        others.ForEach(node => node.Process.Signal("STOP"));
        using (FileStream slept = File.OpenWrite(shim["slept"]))
            slept.Write(BitConverter.GetBytes((long)Stopwatch.GetElapsedTime(stoppedAt).TotalNanoseconds));
        client.Socket.Send(RespServerExtensions.Encode([["GET", "key"]]));
        primary.Process.Signal("CONT");

        Reply reply = null;
        Record.Exception(() => reply = client.Read());
        Assert.Matches("^(closed|MASTERDOWN)", reply?.Text ?? "closed");
    }
}
