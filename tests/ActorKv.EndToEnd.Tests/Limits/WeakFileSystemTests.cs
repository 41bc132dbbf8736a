using ActorKv.EndToEnd.Tests.Tools;

namespace ActorKv.EndToEnd.Tests.Limits;

/// <summary>strace makes the calls fail as shared folders do. The node calls fsync only for directories.</summary>
public sealed class WeakFileSystemTests : ServerTest
{
    private const string Link = "/^link";

    private static readonly string[] WithHistory = [.. Logging, "--history-retention", "1h"];
    private static readonly string[] Warnings = ["can't sync a directory", "has no locks", "are copied instead"];

    public WeakFileSystemTests() =>
        Skip.If(Shell.Run("strace -o /dev/null true").ExitCode != 0, "It needs strace, and the right to trace.");

    [SkippableTheory]
    [InlineData("EINVAL", "ENOLCK", "EPERM")]
    [InlineData("EOPNOTSUPP", "ENOSYS", "EOPNOTSUPP")]
    public void Node_runs_without_directory_syncs_locks_and_links_and_warns_once_of_each(string sync, string locking, string link)
    {
        File.WriteAllText(Home["redis.conf"], "");
        Running node = StartWith(Faults(("fsync", sync), ("flock", locking), (Link, link)), [Home["redis.conf"], .. WithHistory]);
        for (int round = 0; round < 2; round++)
        {
            node.Must("INCR", "count");
            node.Must("SAVE");
            node.Finish("BGREWRITEAOF");
            node.Must("CONFIG", "REWRITE");
        }

        node.ShutDown();

        Assert.All(Warnings, warning => Assert.Equal(1, Count(node.Process.Output, warning)));
        Assert.Equal(4, Directory.GetFiles(Home["history"]).Length);
        Assert.Equal("2", Start(Logging).Must("GET", "count").Text);
    }

    [SkippableFact]
    public void Copy_of_the_live_log_in_history_has_the_writes_that_a_link_would_have()
    {
        // The pause lets writes in between the copy and the switch to the new AOF.
        Running node = StartWith(Faults((Link, "EPERM"), ("fsync", "EINVAL:delay_exit=50ms")), WithHistory);
        using var replaced = new FileStream(Home[Aof], FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
        var load = new Load(node.Process, 2, (client, number) => client.Must("INCR", $"count:{number}"));
        load.WaitForRounds(10);
        node.Finish("BGREWRITEAOF");
        load.Stop();

        byte[] expected = new byte[replaced.Length];
        replaced.ReadExactly(expected);
        Assert.Equal(expected, File.ReadAllBytes(Assert.Single(Directory.GetFiles(Home["history"]))));
    }

    [SkippableFact]
    public void Cluster_node_keeps_its_file_without_directory_syncs()
    {
        int bus = ServerProcess.FreePort();
        Running node = StartWith(
            Faults(("fsync", "EINVAL")),
            $"--cluster-enabled yes --cluster-primaries 1 --cluster-port {bus} --cluster-seeds 127.0.0.1:{bus}".Split(' '));

        Wait.Until(() => !node.Call("SET", "k", "v").IsError);
        Assert.True(File.Exists(Home["actorkv.cluster"]));
        node.Process.WaitForOutput(Warnings[0]);
        Assert.Equal(1, Count(node.Process.Output, Warnings[0]));
    }

    [SkippableFact]
    public void Repair_and_restore_work_and_keep_the_original()
    {
        Running node = Start(Operator.WithAof);
        node.Must("SET", "k", "v");
        node.Must("FLUSHALL");
        node.ShutDown();
        File.AppendAllText(Home[Aof], "*3\r\n$3\r\nSE");
        byte[] original = File.ReadAllBytes(Home[Aof]);
        string actorkv = $"strace {string.Join(' ', Faults(("fsync", "EINVAL"), ("flock", "ENOLCK"), (Link, "EPERM")))}";

        string repair = Operator.Shell($"{actorkv} check {Home[Aof]} --fix --yes");
        using var restored = new TempDirectory();
        string restore = Operator.Shell($"{actorkv} restore {Home.Path} --before-last FLUSHALL --out {restored["new"]}");

        Assert.All(Warnings, warning => Assert.Equal(1, Count(repair, warning)));
        Assert.All(Warnings[..2], warning => Assert.Equal(1, Count(restore, warning)));
        Assert.Equal(original, File.ReadAllBytes(Assert.Single(Directory.GetFiles(Home.Path, "*.original-*"))));
        Assert.Equal("v", Own(new Running(ServerProcess.ActorKv(restored["new"], Logging))).Must("GET", "k").Text);
    }

    [SkippableTheory]
    [InlineData("fsync", "EIO", "Input/output error")]
    [InlineData(Link, "ENOSPC", "No space left")]
    [InlineData(Link, "EACCES", "Permission denied")]
    public void Real_error_still_fails_a_save(string call, string errno, string message)
    {
        Start().ShutDown("SAVE");
        Running node = StartWith(Faults((call, errno)), ["--history-retention", "1h"]);

        Assert.True(node.Call("SAVE").IsError);
        Wait.Until(() => node.Process.Output.Contains(message, StringComparison.Ordinal));
        Assert.All(Warnings, warning => Assert.Equal(0, Count(node.Process.Output, warning)));
    }

    [SkippableFact]
    public void Real_error_of_the_lock_still_stops_start_up()
    {
        using var process = ServerProcess.Launch("strace", Home.Path, Faults(("flock", "EIO")));

        Assert.Equal(1, process.WaitForExit());
        process.WaitForOutput($"Can't lock {Home.Path}: Input/output error");
    }

    private static int Count(string text, string part) => text.Split(part).Length - 1;

    private static string[] Faults(params (string Call, string Errno)[] faults) =>
    [
        "-f", "--seccomp-bpf", "-o", "/dev/null", $"--trace={string.Join(',', faults.Select(fault => fault.Call))}",
        .. faults.Select(fault => $"--inject={fault.Call}:error={fault.Errno}"), ServerProcess.ActorKvProgram,
    ];

    private Running StartWith(string[] faults, string[] args) =>
        Own(new Running(ServerProcess.Launch("strace", Home.Path, [.. faults, .. args]).WaitUntilReady()));
}
