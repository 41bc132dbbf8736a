using ActorKv.Commands;

namespace ActorKv.Node.Ordering;

/// <summary>The node's own work, run as a command that holds every shard.</summary>
internal sealed class InternalBatch : IBatchOwner
{
    private readonly TaskCompletionSource _done = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public InternalBatch(int shardCount, Handler work, bool isReplay = false, Traits traits = Traits.None)
    {
        Batch = new Batch(shardCount) { Owner = this, Session = new Session(), IsReplay = isReplay };
        var step = new Step { Command = new Command("internal", 0, Traits.WholeKeyspace | traits, default, work), Request = Batch.Requests.Add(default) };
        Batch.AddOnShards(ref step, Batch.AllShards);
    }

    public Batch Batch { get; }

    public Task Done => _done.Task;

    public void Completed(Batch batch) => _done.SetResult();
}
