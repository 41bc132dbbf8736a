using System.Collections.Concurrent;
using System.Net.Sockets;
using ActorKv.Testing.Comparison;

namespace ActorKv.EndToEnd.Tests.Persistence;

public sealed class JobQueueTests : ServerTest
{
    private const int Jobs = 900;
    private const int Workers = 6;

    private static readonly string[] Queues = ["a", "b", "c", "d", "e"];

    private readonly ConcurrentBag<string> _received = [];
    private readonly long[] _workerIds = new long[Workers];

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(7)]
    public async Task Each_job_is_handed_over_once_or_kept_whatever_ends_the_waits(int shards)
    {
        string[] args = [.. Logging, "--shards", $"{shards}", "--io-threads", "2"];
        Running node = Start(args);
        Task[] workers =
        [
            .. Enumerable.Range(0, Workers).Select(number =>
                Task.Factory.StartNew(
                    () => Work(node.Process, number, new Dice((100 * shards) + number)), TaskCreationOptions.LongRunning)),
        ];
        var dice = new Dice(shards);
        for (int job = 0; job < Jobs / 2; job++)
        {
            node.Must("RPUSH", dice.Pick(Queues), job);
            if (dice.OneIn(5))
                node.Must("CLIENT", "UNBLOCK", dice.Pick(_workerIds));
        }

        // The workers stop partway through a backlog, so the AOF must tell which jobs are left.
        node.Pipeline(Enumerable.Range(Jobs / 2, Jobs / 2).Select(job => new[] { "RPUSH", dice.Pick(Queues), $"{job}" }));
        await Task.WhenAll(workers).WaitAsync(Wait.Limit);
        node.Process.Kill();

        node = Start(args);
        IEnumerable<string> kept = Queues.SelectMany(queue => node.Must("LRANGE", queue, 0, -1).Texts);
        Assert.Equal(Enumerable.Range(0, Jobs), _received.Concat(kept).Select(int.Parse).Order());
    }

    private void Work(ServerProcess node, int number, Dice dice)
    {
        while (_received.Count < Jobs * 2 / 3)
        {
            using RespConnection connection = node.Connect();
            _workerIds[number] = connection.Must("CLIENT", "ID").Integer;
            while (!dice.OneIn(10))
                Take(connection, dice);

            // Closing only one direction shows whether the node took a job for a client that was leaving.
            connection.Send("BLPOP", Queues, 0);
            connection.Socket.Shutdown(SocketShutdown.Send);
            if (connection.Socket.Receive(new byte[1], SocketFlags.Peek) > 0 && connection.Read() is { IsNull: false } last)
                _received.Add(last.Texts[1]);
        }
    }

    private void Take(RespConnection connection, Dice dice)
    {
        string timeout = dice.Pick("0.001", "0.002", "0.01");
        string[] keys = [dice.Pick(Queues), dice.Pick(Queues)];
        if (dice.OneIn(3))
            connection.Must("BLMOVE", keys, "LEFT", "RIGHT", timeout);
        else if (dice.OneIn(2))
            Array.ForEach(connection.Must("BLMPOP", timeout, 2, keys, "LEFT", "COUNT", 2).Items?[1].Texts ?? [], _received.Add);
        else if (connection.Must("BRPOP", keys, timeout).Items is [_, var job])
            _received.Add(job.Text);
    }
}
