using ActorKv.Commands.Blocking;
using ActorKv.Keyspace;
using ActorKv.Node.Ordering;

namespace ActorKv.Node.Clients;

/// <summary>The batches of one thread's clients. An idle client holds none.</summary>
internal sealed class BatchPool(int shardCount, OutputBudget repliesBeingMade, KeyInterest interest)
{
    private const int MostIdle = 256;

    private readonly Stack<Batch> _idle = new();

    public Batch Rent() => _idle.TryPop(out Batch? batch) ? batch : new Batch(shardCount, Origin.Client) { Budget = repliesBeingMade };

    /// <summary>Interest starts before the command has its place in the order, so that no later write can miss it.</summary>
    public void AnnounceAwaitedKeys(Batch batch) => CountInterest(batch, 1);

    public void Return(Batch batch)
    {
        CountInterest(batch, -1);
        batch.Clear();
        if (_idle.Count < MostIdle)
            _idle.Push(batch);
    }

    private void CountInterest(Batch batch, int count)
    {
        foreach (ulong keyHash in batch.Plan.AwaitedKeys)
            interest.Add(keyHash, count);
    }
}
