using ActorKv.Node.Clients;
using ActorKv.Node.Dispatch;
using Akka.Dispatch;
using CsCheck;

namespace ActorKv.Node.Tests;

public class QueueTests
{
    [Fact]
    public void Output_comes_out_as_it_went_in_however_it_is_split() => Gen.Select(
        AnyOf(0, 1, 100, 16383, 16384, 16385, 262144, 300_000), AnyOf(0, 1, 16384, int.MaxValue)).Array[1, 12].Sample(steps =>
    {
        var queue = new OutputQueue();
        byte[] all = new byte[steps.Sum(step => step.Item1)];
        new Random(all.Length).NextBytes(all);
        (int put, int taken) = (0, 0);
        void Take(int most)
        {
            int count = Math.Min(most, queue.Front.Length);
            Assert.True(queue.Front[..count].SequenceEqual(all.AsSpan(taken, count)));
            queue.Consume(count);
            Assert.Equal(put - (taken += count), queue.Length);
        }

        foreach ((int size, int most) in steps)
        {
            queue.Append(all.AsSpan(put, size));
            put += size;
            Take(most);
        }

        while (!queue.Front.IsEmpty)
            Take(int.MaxValue);
        Assert.Equal(all.Length, taken);
    });

    [Fact]
    public void Open_queue_runs_mailboxes_only_when_drained_in_order_and_not_nested()
    {
        List<string> ran = [];
        InlineQueue queue = InlineQueue.Open();
        InlineQueue.Schedule(new ActionRunnable(() =>
        {
            InlineQueue.Schedule(new ActionRunnable(() => ran.Add("third")));
            ran.Add("first");
        }));
        InlineQueue.Schedule(new ActionRunnable(() => ran.Add("second")));
        ran.Add("nothing yet");
        queue.DrainAndClose();
        Assert.Equal(["nothing yet", "first", "second", "third"], ran);
    }

    [Fact]
    public void Mailbox_that_has_more_work_moves_to_the_pool_as_does_one_from_a_closed_thread()
    {
        var threads = new System.Collections.Concurrent.ConcurrentQueue<int>();
        IRunnable mailbox = null;
        mailbox = new ActionRunnable(() =>
        {
            threads.Enqueue(Environment.CurrentManagedThreadId);
            if (threads.Count == 1)
                InlineQueue.Schedule(mailbox);
        });

        InlineQueue queue = InlineQueue.Open();
        InlineQueue.Schedule(mailbox);
        queue.DrainAndClose();
        InlineQueue.Schedule(mailbox);
        Wait.Until(() => threads.Count == 3);
        Assert.Equal([true, false, false], threads.Select(thread => thread == Environment.CurrentManagedThreadId));
    }

    private static Gen<int> AnyOf(params int[] sizes) => Gen.Int[0, sizes.Length - 1].Select(index => sizes[index]);
}
