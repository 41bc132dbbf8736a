using ActorKv.EndToEnd.Tests.Rpc;
using ActorKv.EndToEnd.Tests.Tools;
using ActorKv.V1;
using Google.Protobuf;

namespace ActorKv.EndToEnd.Tests.Limits;

/// <summary>The limit on a user's tasks binds nobody who is root, so root runs these nodes as another user.</summary>
public sealed class ThreadTests : LimitsTest
{
    private static readonly string[] AsUser =
        Environment.IsPrivilegedProcess ? ["setpriv", "--reuid=64999", "--regid=64999", "--clear-groups"] : ["env"];

    public ThreadTests()
    {
        Skip.If(
            Shell.Run($"{string.Join(' ', AsUser)} {ServerProcess.ActorKvProgram} --version").ExitCode != 0,
            "It needs a build that a user other than root can run.");
        Shell.Run($"cd {Home.Path} && touch redis.conf users.acl && chmod -R a+rwX .");
    }

    [SkippableFact]
    public void Everything_that_saves_or_loads_works_with_no_thread_to_be_had()
    {
        Running node = StartAtLimit(
            [Home["redis.conf"], .. Logging, .. WithKestrel, "--enable-debug-command", "yes", "--aclfile", Home["users.acl"]]);
        node.AddBallast(20_000);
        node.Must("SET", "k", "v");

        node.Finish("BGSAVE");
        node.Finish("BGREWRITEAOF");
        foreach (string command in "SAVE,DEBUG RELOAD,DEBUG LOADAOF,CONFIG REWRITE,ACL SAVE,MEMORY PURGE".Split(','))
            node.Must(command.Split(' '));
        Assert.Null(node.Must("BLPOP", "nothing", 0.01).Text);
        Assert.Equal("v", GetByGrpc("k"));
        Assert.All(["/metrics", "/status.json"], path => Assert.NotEmpty(Fetch(path)));
        Operator.Shell($"actorkv backup {Own(new TempDirectory())[Dump]} --port {GrpcPort}");

        node.Must("SET", "last", "write");
        node.Process.Signal("HUP");
        Operator.Stop(node.Process);
        Assert.Equal("write", Start(CopyOf(Dump)).Must("GET", "last").Text);
    }

    [SkippableFact]
    public void Node_with_no_thread_to_be_had_can_lead_follow_and_lead_again()
    {
        Running node = StartAtLimit();
        Running other = Start(Own(new TempDirectory()));
        node.Must("SET", "first", "1");

        other.Must("REPLICAOF", "127.0.0.1", node.Process.Port);
        Wait.Until(() => other.Call("GET", "first").Text == "1");
        other.Must("REPLICAOF", "NO", "ONE");
        other.Must("SET", "second", "2");
        node.Must("REPLICAOF", "localhost", other.Process.Port);
        Wait.Until(() => node.Call("GET", "second").Text == "2");
        node.Must("REPLICAOF", "NO", "ONE");

        Wait.Until(() => !node.Call("SET", "third", "3").IsError);
        node.ShutDown();
    }

    [SkippableFact]
    public void Busy_script_can_be_killed_with_no_thread_to_be_had()
    {
        Running node = StartAtLimit("--io-threads", "1", "--busy-reply-threshold", "10");
        using RespConnection busy = node.Process.Connect();
        for (int round = 0; round < 3; round++)
        {
            busy.Send("EVAL", "while true do end", 0);
            Wait.Until(() => !node.Call("SCRIPT", "KILL").IsError);
            Assert.True(busy.Read().IsError);
            node.Finish("BGSAVE");
        }
    }

    [SkippableFact]
    public void Many_reloads_at_once_take_one_thread_between_them()
    {
        Running node = StartAtLimit("--enable-debug-command", "yes");
        node.Must("SET", "k", "v");
        List<RespConnection> clients = [.. Enumerable.Range(0, 30).Select(_ => Own(node.Process.Connect()))];

        clients.ForEach(client => client.Send("DEBUG", "RELOAD"));

        Assert.All(clients, client => Assert.Equal("OK", client.Read().Text));
    }

    [SkippableFact]
    public void Pool_grows_when_all_of_its_threads_are_held_up()
    {
        Shell.Run($"mkfifo {Home["pipe"]}");
        Running node = StartUnder(["env", "DOTNET_PROCESSOR_COUNT=2"], [.. WithKestrel, .. WithTls()]);
        int PoolThreads() => int.Parse(Shell.Run($"cat /proc/{node.Process.Id}/task/*/comm | grep -c 'TP Worker'").Output);
        int filled = PoolThreads();
        var client = new KeyValue.KeyValueClient(Own(GrpcNode.ChannelTo(GrpcPort)));
        string[] words = ["CONFIG", "SET", "tls-cert-file", Home["pipe"]];
        var stuck = new ExecuteRequest { Command = new() { Args = { words.Select(ByteString.CopyFromUtf8) } } };

        for (int count = 0; count < filled; count++)
            Own(client.ExecuteAsync(stuck));

        Wait.Until(() => Fetch("/health/live") == "live\n" && PoolThreads() > filled);
    }

    [SkippableFact]
    public void Compiler_keeps_its_thread_and_the_node_its_arguments()
    {
        const string Timeout = "DOTNET_TC_BackgroundWorkerTimeoutMs";
        Running node = StartUnder(
            ["env", "-u", Timeout, $"TMPDIR={Home.Path}"], "--save", "", "--dbfilename", "two words é.rdb");

        Assert.Contains($"{Timeout}=FFFFFFFF", File.ReadAllText($"/proc/{node.Process.Id}/environ").Split('\0'));
        Assert.Equal($"{node.Process.Id}", node.Info("server")["process_id"]);
        Assert.Equal("", node.Must("CONFIG", "GET", "save").Texts[1]);
        string diagnostics = Assert.Single(Directory.GetFiles(Home.Path, "dotnet-diagnostic-*"));
        Assert.Contains(diagnostics, File.ReadAllText("/proc/net/unix"), StringComparison.Ordinal);
        node.ShutDown("SAVE");
        Assert.True(File.Exists(Home["two words é.rdb"]));
    }

    [SkippableFact]
    public void Limit_too_low_to_run_stops_start_up_and_says_so()
    {
        Skip.IfNot(Environment.IsPrivilegedProcess, "It needs root, for a user that runs nothing else.");
        ServerProcess node = Launch(["setpriv", $"--reuid={Random.Shared.Next(61_000, 64_000)}", "prlimit", "--nproc=16"]);

        Assert.Equal(1, node.WaitForExit());
        Assert.Contains("actorkv: The limit on threads is too low to start", node.Output, StringComparison.Ordinal);
    }

    private Running StartAtLimit(params string[] args)
    {
        Running node = StartUnder(AsUser, args);
        Assert.Equal((0, ""), Shell.Run($"{string.Join(' ', AsUser)} prlimit --pid {node.Process.Id} --nproc=1:"));
        return node;
    }
}
