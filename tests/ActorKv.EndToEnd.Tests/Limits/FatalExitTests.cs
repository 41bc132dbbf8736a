using System.Net.Sockets;

namespace ActorKv.EndToEnd.Tests.Limits;

/// <summary>A small managed heap makes the node fail for real.</summary>
public sealed class FatalExitTests : LimitsTest
{
    private const string Failed = "The node failed, and exits without saving.";

    private static readonly string[] SmallHeap = ["env", "DOTNET_GCHeapHardLimit=4000000"];

    [Theory]
    [InlineData("")]
    [InlineData("log")]
    public void Unhandled_exception_is_logged_at_any_level_with_no_descriptor_or_thread_to_be_had(string logFile)
    {
        Running node = StartUnder(SmallHeap, "--loglevel", "nothing", "--logfile", logFile is "" ? "" : Home[logFile]);

        // Starting a thread takes descriptors too.
        SetOpenFiles(node.Process, 3);
        SendMoreThanFits(node);

        Assert.Equal(1, node.Process.WaitForExit());
        node.Process.WaitForOutput($"actorkv: {Failed}");
        string log = logFile is "" ? node.Process.Output : File.ReadAllText(Home[logFile]);
        Assert.Contains($" # {Failed}", log, StringComparison.Ordinal);
        Assert.Contains("| System.OutOfMemoryException", log, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(60)]
    [InlineData(100)]
    [InlineData(200)]
    [InlineData(700)]
    public void Heap_that_is_full_to_the_last_page_is_reported(int valueSize)
    {
        Running node = StartUnder(["env", "DOTNET_GCHeapHardLimit=1400000"], "--loglevel", "nothing", "--logfile", Home["log"]);
        string value = new('v', valueSize);

        Assert.ThrowsAny<Exception>(() =>
        {
            for (int round = 0; round < 2000; round++)
                node.Pipeline(Enumerable.Repeat<string[]>(["RPUSH", "list", value], 500));
        });

        Assert.Equal(1, node.Process.WaitForExit());
        Assert.Matches("OutOfMemory|out of memory", node.Process.Output);
        Assert.Matches("OutOfMemory|out of memory", File.ReadAllText(Home["log"]));
    }

    [Fact]
    public void Log_that_nobody_reads_hides_neither_the_cause_nor_the_exit()
    {
        Shell.Run($"mkfifo {Home["pipe"]}");
        Running node = StartUnder([.. SmallHeap, "sh", "-c", $"exec \"$0\" \"$@\" 1<>{Home["pipe"]}"]);
        node.Must("EVAL", "for i = 1, 20000 do redis.log(redis.LOG_WARNING, 'more than the queue holds') end", 0);

        SendMoreThanFits(node);

        Assert.Equal(1, node.Process.WaitForExit());
        node.Process.WaitForOutput($"actorkv: {Failed}");
    }

    [Fact]
    public void Refusal_to_start_is_in_the_log_file_at_any_level()
    {
        File.WriteAllText(Home[Dump], "not a snapshot");
        ServerProcess node = Launch(["env"], "--loglevel", "nothing", "--logfile", Home["log"]);

        Assert.Equal(1, node.WaitForExit());
        Assert.Contains(Dump, File.ReadAllText(Home["log"]), StringComparison.Ordinal);
    }

    private static void SendMoreThanFits(Running node) => Assert.Throws<SocketException>(() =>
    {
        node.Connection.Socket.Send("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$400000000\r\n"u8);
        byte[] megabyte = new byte[1 << 20];
        for (int count = 0; count < 300; count++)
            node.Connection.Socket.Send(megabyte);
    });
}
