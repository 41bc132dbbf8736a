using ActorKv.Commands;
using ActorKv.Node.Clients;
using ActorKv.Node.Dispatch;

namespace ActorKv.Crash.Tests.Harness;

/// <summary>A connection without a socket.</summary>
internal sealed class Client : IRespServer
{
    private readonly SemaphoreSlim _woken = new(0);
    private readonly ClientPipeline _pipeline;

    /// <param name="answered">Runs on the node's thread, at the instant when replies may leave.</param>
    public Client(SimulatedNode node, Action? answered = null) =>
        _pipeline = new ClientPipeline(node.Node.NewPlanner(node.Commands), new Session
        {
            Wake = () =>
            {
                answered?.Invoke();
                _woken.Release();
            },
        });

    public bool HasAnswer => _woken.CurrentCount > 0;

    /// <summary>When this returns, the first batch of the commands has its place in the node's order.</summary>
    public void Send(IEnumerable<string[]> commands)
    {
        byte[] bytes = RespServerExtensions.Encode(commands);
        _pipeline.Receive(bytes, bytes.Length);
    }

    public List<Reply> Receive()
    {
        for (; _pipeline.IsBusy; _pipeline.Continue())
        {
            if (!_woken.Wait(Wait.Limit))
                throw new TimeoutException("The node never answered.");
        }

        var bytes = new MemoryStream();
        for (OutputQueue output = _pipeline.Output; output.Length > 0; output.Consume(output.Front.Length))
            bytes.Write(output.Front);

        List<Reply> replies = [];
        for (bytes.Position = 0; bytes.Position < bytes.Length;)
            replies.Add(Reply.Read(bytes));
        return replies;
    }

    public IReadOnlyList<Reply> Pipeline(IEnumerable<string[]> commands)
    {
        // As in the gateway, this thread runs the shards itself, which saves most of the time.
        InlineQueue inline = InlineQueue.Open();
        Send(commands);
        inline.DrainAndClose();
        return Receive();
    }
}
