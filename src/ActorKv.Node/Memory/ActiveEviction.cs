using ActorKv.Commands.Connection;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Ordering;
using ActorKv.Node.Shards;

namespace ActorKv.Node.Memory;

/// <summary>Puts the memory settings into effect, and evicts without waiting for a client's command.</summary>
internal sealed class ActiveEviction(ShardSet shards, Sequencer sequencer, WriteGate writes, ClientPause pause)
{
    private readonly Lock _gate = new();
    private Task _evicting = Task.CompletedTask;

    public void Apply(MemorySettings settings)
    {
        if (sequencer.MemoryLimit?.Settings != settings)
            sequencer.MemoryLimit = settings.Limit == 0 ? null : new MemoryLimit(shards, writes, pause, settings);
    }

    public void Tick()
    {
        shards.NotePeak();
        lock (_gate)
        {
            if (_evicting.IsCompleted)
                _evicting = Evict();
        }
    }

    /// <summary>Any batch evicts a slice while memory is over the limit, so empty ones will do. Clients get turns between them.</summary>
    private async Task Evict()
    {
        while (sequencer.MemoryLimit is { MustEvict: true })
            await sequencer.RunOnAllShards(static _ => { }).ConfigureAwait(false);
    }
}
