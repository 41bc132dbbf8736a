using ActorKv.Storage.Aof;
using Akka.Actor;

namespace ActorKv.Node.Roles;

/// <summary>For a node that can have neither a primary nor replicas, such as the one inside a repair tool.</summary>
internal sealed class NoReplication : IReplication, IRoleStatus
{
    public static NoReplication Instance { get; } = new();

    public IRoleStatus Status => this;

    public bool IsReplica => false;

    public bool IsStale => false;

    public RoleRefusal Refusal => RoleRefusal.None;

    public void StartActors(IActorRefFactory parent)
    {
    }

    public bool BeforeLoad() => false;

    public void AfterLoad(StreamPlace? noted)
    {
    }

    public void Start()
    {
    }

    public void SettingsChanged()
    {
    }

    public Task HandOver() => Task.CompletedTask;

    public Task Suspend() => Task.CompletedTask;

    public Task LetReplicasCatchUp() => Task.CompletedTask;

    public void RecordPosition()
    {
    }

    public int CountUpToDate() => 0;

    public async Task<int> AwaitReplicas(long wanted, bool onDisk, CancellationToken giveUp)
    {
        if (wanted > 0)
            await Task.Delay(Timeout.InfiniteTimeSpan, giveUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return 0;
    }
}
