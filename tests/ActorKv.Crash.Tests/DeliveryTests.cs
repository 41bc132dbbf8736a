namespace ActorKv.Crash.Tests;

/// <summary>What one client's command has for another is as durable as a reply.</summary>
public sealed class DeliveryTests : IDisposable
{
    private readonly SimulatedDisk _disk = new();
    private readonly SimulatedNode _node;

    public DeliveryTests()
    {
        _disk.CreateDirectory(SimulatedNode.Directory);
        _node = new SimulatedNode(
            _disk, Simulation.Defaults with { AppendFsync = SyncPolicy.Always }, DateTimeOffset.UnixEpoch.AddYears(50));
    }

    public void Dispose() => _node.Dispose();

    [Fact]
    public async Task Served_client_and_subscriber_hear_nothing_before_the_sync()
    {
        (Client subscriber, Client waiter, Client pusher) = (new(_node), new(_node), new(_node));
        subscriber.Must("SUBSCRIBE", "jobs");
        waiter.Send([["BLPOP", "queue", "0"]]);
        Task<List<Reply>> served = Task.Run(waiter.Receive);

        using ManualResetEventSlim syncing = new(), mayEnd = new();
        _disk.Before = operation =>
        {
            if (operation.Kind != DiskOperationKind.Sync)
                return;
            syncing.Set();
            mayEnd.Wait(Wait.Limit);
        };
        pusher.Send([["RPUSH", "queue", "job"], ["PUBLISH", "jobs", "pushed"]]);
        Assert.True(syncing.Wait(Wait.Limit));
        (bool, bool) heardEarly = (served.IsCompleted, subscriber.HasAnswer);
        mayEnd.Set();

        Assert.Equal((false, false), heardEarly);
        Assert.Equal(["queue", "job"], Assert.Single(await served).Texts);
        _node.Await(() => subscriber.HasAnswer, "the message");
    }

    [Fact]
    public void Served_client_is_told_when_its_pop_is_not_durable()
    {
        var waiter = new Client(_node);
        waiter.Send([["BLPOP", "queue", "0"]]);
        _disk.Capacity = _disk.UsedBytes;
        Assert.True(new Client(_node).Call("RPUSH", "queue", "job").IsError);
        Assert.StartsWith("MISCONF This write is not durable", Assert.Single(waiter.Receive()).Text, StringComparison.Ordinal);
    }
}
