namespace ActorKv.EndToEnd.Tests.Shipping;

public sealed class HealthToolTests : ServerTest
{
    [Fact]
    public void Health_fails_while_the_node_refuses_writes()
    {
        string port = $"{ServerProcess.FreePort()}", flags = $"--bind 127.0.0.1 --http-port {port}";
        Running server = Start("--http-port", port);
        Assert.Equal((0, "ready"), Health(flags));

        // A snapshot can't replace a directory.
        Directory.CreateDirectory(Home[$"{Dump}/obstacle"]);
        server.Must("BGSAVE");
        Wait.Until(() => server.Persistence("rdb_last_bgsave_status") == "err");
        Assert.Equal((1, "actorkv: not ready: refusing writes (HTTP 503)"), Health(flags));
    }

    [Theory]
    [InlineData("", "ACTORKV_HTTP_PORT")]
    [InlineData("--http-port many", "0 to 65535")]
    public void Health_says_what_is_wrong_with_its_settings(string flags, string cause)
    {
        (int exitCode, string output) = Health(flags);
        Assert.Equal(1, exitCode);
        Assert.Contains(cause, output);
    }

    private static (int ExitCode, string Output) Health(string flags) =>
        Shell.Run($"'{ServerProcess.ActorKvProgram}' health {flags}");
}
