namespace ActorKv.EndToEnd.Tests.Tools;

public sealed class HelpTests
{
    [Theory]
    [InlineData("", "Usage: actorkv [redis.conf")]
    [InlineData("check", "--reseal")]
    [InlineData("cluster scale", "--primaries")]
    [InlineData("health", "Usage: actorkv health")]
    public void Help_is_a_command(string topic, string expected)
    {
        (int code, string output) = Shell.Run($"{ServerProcess.ActorKvProgram} help {topic}");

        Assert.Equal((0, Shell.Run($"{ServerProcess.ActorKvProgram} {topic} --help").Output), (code, output));
        Assert.Contains(expected, output, StringComparison.Ordinal);
    }

    [Fact]
    public void Unknown_topic_is_named() =>
        Assert.Contains("no command 'chekc'", Operator.Shell("actorkv help chekc", expectedCode: 2), StringComparison.Ordinal);
}
