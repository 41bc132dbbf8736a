using System.Diagnostics;

namespace ActorKv.EndToEnd.Tests.Clients;

/// <summary>Lower bounds only, so a busy machine can't fail them.</summary>
public sealed class TimeoutTests : ServerTest
{
    [Fact]
    public void No_wait_is_shorter_than_asked_on_the_real_clock()
    {
        Running server = Start("--enable-debug-command", "yes");
        string[] scripts =
        [
            "BLPOP k 0.0065", "XREAD BLOCK 7 STREAMS k $", "WAIT 1 7", "WAITAOF 0 1 7", "CLIENT PAUSE 7 WRITE; DEL k",
            "DEBUG SLEEP 0.007", "DEBUG SLEEP 0.007s",
        ];
        foreach (string script in Enumerable.Repeat(scripts, 15).SelectMany(each => each))
        {
            long start = Stopwatch.GetTimestamp();
            Assert.DoesNotContain(server.Pipeline(script.Split("; ").Select(line => line.Split(' '))), reply => reply.IsError);
            double took = Stopwatch.GetElapsedTime(start).TotalMilliseconds;
            Assert.True(took >= 7, $"{script} took {took} ms.");
        }

        Assert.Equal("ERR timeout is out of range", server.Pipeline([["CLIENT", "PAUSE", $"{long.MaxValue}", "WRITE"]])[0].Text);
    }
}
