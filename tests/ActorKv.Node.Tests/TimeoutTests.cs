using ActorKv.Commands;
using ActorKv.Commands.Connection;
using ActorKv.Node.Clients;
using ActorKv.Node.Commands;
using ActorKv.Node.Recovery;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Time.Testing;

namespace ActorKv.Node.Tests;

/// <summary>The system's timers count coarse ticks, and so fire early. No wait may end early with them.</summary>
public sealed class TimeoutTests : NodeKit, IAsyncLifetime
{
    private const long HundredDays = 100 * 86_400_000L;

    private readonly HastyClock _clock = new();
    private StorageNode _node;
    private CommandTable _table;

    public async Task InitializeAsync()
    {
        _node = new StorageNode(new NodeEnvironment(Plain, Disk, _clock, NullLogger.Instance, Fatal.Enqueue));
        var waits = new WaitCommands(_node.Environment, _node.Persistence, _node.Replication);
        _table = new CommandTable([.. ReplayableCommands.Groups, waits.Group]);
        await Task.Run(() => _node.StartActors(Sys));
        _node.Recover(_table);
    }

    public Task DisposeAsync() => Task.Run(_node.Stop);

    [Theory]
    [InlineData("BLPOP k 0.05", 50, "*-1")]
    [InlineData("BRPOP k 0.0501", 51, "*-1")]
    [InlineData("BLMOVE k to LEFT LEFT 1", 1000, "*-1")]
    [InlineData("BRPOPLPUSH k to 1e-400", 1, "*-1")]
    [InlineData("BLMPOP .02 1 k LEFT", 20, "*-1")]
    [InlineData("BZPOPMIN k 0.0001", 1, "*-1")]
    [InlineData("BZPOPMAX k 8640000", HundredDays, "*-1")]
    [InlineData("BZMPOP 0.02 1 k MIN", 20, "*-1")]
    [InlineData("XREAD BLOCK 50 STREAMS s $", 50, "*-1")]
    [InlineData("XREADGROUP GROUP g c BLOCK 50 STREAMS s >", 50, "*-1")]
    [InlineData("WAIT 1 50", 50, ":0")]
    [InlineData("WAIT 1 8640000000", HundredDays, ":0")]
    [InlineData("WAITAOF 0 1 50", 50, "*2 :0 :0")]
    public void Wait_ends_at_its_time_and_not_before(string command, long milliseconds, string reply)
    {
        Assert.Equal("+OK", ReplyOf(Begin("XGROUP CREATE s g $ MKSTREAM")));
        ClientPipeline waiter = Begin(command);
        Wait.Until(() => _clock.HasTimer);
        _clock.Advance(TimeSpan.FromMilliseconds(milliseconds) - TimeSpan.FromTicks(1));

        // A wait that had been told to end would have no timer left.
        Assert.True(_clock.HasTimer);
        Assert.False(IsAnswered(waiter));
        _clock.Advance(TimeSpan.FromMilliseconds(1));
        Assert.Equal(reply, ReplyOf(waiter));
    }

    [Theory]
    [InlineData("BLPOP k 1e400", "is out of range")]
    [InlineData("BLPOP k inf", "is out of range")]
    [InlineData("BLPOP k 9223372036854775", "is out of range")]
    [InlineData("BLPOP k 1e5000", "is not a float or out of range")]
    [InlineData("BLPOP k nan", "is not a float or out of range")]
    [InlineData("BLPOP k -1e400", "is negative")]
    [InlineData("BLPOP k -0.002", "is negative")]
    [InlineData("XREAD BLOCK 9223372036854775807 STREAMS s $", "is out of range")]
    [InlineData("WAIT 0 9223372036854775807", "is out of range")]
    [InlineData("WAIT 0 9223372036854775808", "is not an integer or out of range")]
    [InlineData("WAIT 0 -1", "is negative")]
    [InlineData("WAITAOF 0 0 9223372036854775807", "is out of range")]
    public void Bad_timeout_gets_the_error_of_Redis_8(string command, string error) =>
        Assert.Equal($"-ERR timeout {error}", ReplyOf(Begin(command)));

    [Theory]
    [InlineData(50)]
    [InlineData(HundredDays)]
    public void Pause_lasts_until_the_latest_of_its_ends(long milliseconds)
    {
        var pause = new ClientPause(_clock);
        foreach (long length in (long[])[10, milliseconds, 20, 0])
            pause.Start(length, stopsAll: false);
        _clock.Advance(TimeSpan.FromMilliseconds(milliseconds) - TimeSpan.FromTicks(1));
        Assert.True(pause.IsOn);
        _clock.Advance(TimeSpan.FromMilliseconds(1));
        Assert.False(pause.IsOn);
        pause.Start(0, stopsAll: true);
        Assert.False(pause.IsOn);
    }

    private static bool IsAnswered(ClientPipeline client)
    {
        client.Continue();
        return !client.IsBusy;
    }

    private static string ReplyOf(ClientPipeline client)
    {
        Wait.Until(() => IsAnswered(client));
        return System.Text.Encoding.Latin1.GetString(client.Output.Front).Replace("\r\n", " ").TrimEnd();
    }

    private ClientPipeline Begin(string command)
    {
        var client = new ClientPipeline(_node.NewPlanner(_table), new Session { Wake = () => { } });
        byte[] request = Encode(command);
        client.Receive(request, request.Length);
        return client;
    }

    /// <summary>Its timers fire whenever it moves, however long they have to go. Periodic ones never fire.</summary>
    private sealed class HastyClock : TimeProvider
    {
        private readonly FakeTimeProvider _time = new();
        private readonly System.Collections.Concurrent.ConcurrentDictionary<HastyTimer, bool> _armed = [];

        public bool HasTimer => !_armed.IsEmpty;

        public override long TimestampFrequency => _time.TimestampFrequency;

        public override long GetTimestamp() => _time.GetTimestamp();

        public override DateTimeOffset GetUtcNow() => _time.GetUtcNow();

        public override ITimer CreateTimer(TimerCallback callback, object state, TimeSpan dueTime, TimeSpan period)
        {
            var timer = new HastyTimer(this, () => callback(state));
            timer.Change(dueTime, period);
            return timer;
        }

        public void Advance(TimeSpan span)
        {
            _time.Advance(span);
            foreach (HastyTimer timer in _armed.Keys.Where(timer => _armed.TryRemove(timer, out _)))
                timer.Fire();
        }

        private sealed class HastyTimer(HastyClock clock, Action fire) : ITimer
        {
            public Action Fire => fire;

            public bool Change(TimeSpan dueTime, TimeSpan period)
            {
                Assert.InRange(dueTime.TotalMilliseconds, -1, uint.MaxValue - 1);
                if (dueTime != Timeout.InfiniteTimeSpan && period == Timeout.InfiniteTimeSpan)
                    clock._armed[this] = true;
                return true;
            }

            public void Dispose() => clock._armed.TryRemove(this, out _);

            public ValueTask DisposeAsync()
            {
                Dispose();
                return default;
            }
        }
    }
}
