using ActorKv.Commands;
using ActorKv.Keyspace;

namespace ActorKv.Node.Ordering;

/// <summary>The node's own work, run as a command that holds every shard.</summary>
internal sealed class InternalBatch : IBatchOwner
{
    private readonly TaskCompletionSource<string?> _done = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public InternalBatch(int shardCount, Handler work, Origin origin, Traits traits)
    {
        Batch = new Batch(shardCount, origin);
        var command = new Command("internal", 0, Traits.WholeKeyspace | traits, default, work);
        var step = new Step { Command = command, Request = Batch.Requests.Add(default) };
        Batch.Plan.AddOnShards(ref step, Batch.Plan.AllShards);
    }

    public Batch Batch { get; }

    /// <summary>Gives the error for its writes if they are not durable, or null.</summary>
    public Task<string?> Done => _done.Task;

    public void Completed(Batch batch) => _done.SetResult(batch.Durability.Error);
}
