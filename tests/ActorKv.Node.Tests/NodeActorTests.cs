using ActorKv.Commands;
using ActorKv.Node.Clients;
using ActorKv.Node.Dispatch;
using ActorKv.Storage.Files;
using Akka.Actor;
using Akka.Configuration;
using Akka.Dispatch;
using Akka.Dispatch.MessageQueues;

namespace ActorKv.Node.Tests;

public class NodeActorTests : NodeKit
{
    [Fact]
    public void Shard_failure_is_fatal_and_nothing_is_saved_after_it()
    {
        Start(Plain with { SaveRules = [new(1, 1)] });
        Call("SET a 1");
        Sys.ActorSelection(Node.Sequencer.Journal.Path.Parent / "snapshots").Tell(new Identify(null), TestActor);
        Watch(ExpectMsg<ActorIdentity>().Subject);
        Client client = Send("BUG");
        ExpectMsg<Terminated>();
        Clock.Advance(TimeSpan.FromSeconds(2));

        Assert.Equal("a bug", Assert.Single(Fatal).Message);
        Assert.False(client.IsAnswered());
        Assert.Empty(Operations);
    }

    [Fact]
    public void Message_that_is_lost_for_want_of_memory_is_fatal()
    {
        Start(Plain);
        Sys.Settings.InjectTopLevelFallback($"full-mailbox.mailbox-type = \"{typeof(FullMailbox).AssemblyQualifiedName}\"");
        IActorRef actor = Sys.ActorOf(Props.Empty.WithMailbox("full-mailbox"));
        Wait.Until(() => ((RepointableActorRef)actor).IsStarted);

        actor.Tell("lost");

        Wait.Until(() => !Fatal.IsEmpty);
        Assert.IsType<OutOfMemoryException>(Assert.Single(Fatal));
    }

    [Fact]
    public async Task Node_whose_final_save_fails_carries_on()
    {
        Start(Plain);
        Disk.FailNextWrite(IsTemporaryWrite);
        Assert.NotNull(await Node.Shutdown.Prepare(new(Save: true, Force: false)));
        Assert.Equal("+OK", Call("SET a 1"));
        Assert.Empty(Fatal);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Steady_stream_of_gets_and_sets_allocates_nothing_per_command(bool appendOnly)
    {
        const int Keys = 200;
        using var directory = new TempDirectory();
        Start(Plain with { AppendOnly = appendOnly, Directory = directory.Path }, PhysicalFileSystem.Instance);
        byte[] requests = Encode(Enumerable.Range(0, Keys).SelectMany(key => new[] { $"SET key{key} value", $"GET key{key}" }));
        var pipeline = new ClientPipeline(Node.NewPlanner(Table), new Session { Wake = () => { } });

        // Only a batch that ran wholly on this thread shows in its allocations.
        List<long> allocated = [];
        Wait.Until(() =>
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            InlineQueue inline = InlineQueue.Open();
            pipeline.Receive(requests, requests.Length);
            inline.DrainAndClose();
            pipeline.Continue();
            while (pipeline.Output.Length > 0)
                pipeline.Output.Consume(pipeline.Output.Front.Length);
            if (!pipeline.IsBusy)
                allocated.Add(GC.GetAllocatedBytesForCurrentThread() - before);
            while (pipeline.IsBusy)
                pipeline.Continue();
            return allocated.Count == 30;
        });

        // The median, since a mailbox or a pool grows once in a while.
        Assert.Equal(0, allocated.Order().ElementAt(allocated.Count / 2));
    }

    internal sealed class FullMailbox(Settings settings, Config config)
        : MailboxType(settings, config), IProducesMessageQueue<FullQueue>
    {
        public override IMessageQueue Create(IActorRef owner, ActorSystem system) => new FullQueue();
    }

    internal sealed class FullQueue : UnboundedMessageQueue, IMessageQueue
    {
        void IMessageQueue.Enqueue(IActorRef receiver, Envelope envelope) => GC.KeepAlive(new byte[int.MaxValue]);
    }
}
