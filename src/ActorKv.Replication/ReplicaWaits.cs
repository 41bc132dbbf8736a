using ActorKv.Node;
using ActorKv.Node.Ordering;
using ActorKv.Replication.Roles;
using Microsoft.Extensions.Logging;

namespace ActorKv.Replication;

/// <summary>Asks replicas how far they have got, and waits for their answers. Any thread may use it.</summary>
internal sealed class ReplicaWaits(NodeEnvironment environment, RoleHandle role, ReplicaSet replicas, Sequencer sequencer)
{
    private static readonly TimeSpan CatchUpLimit = TimeSpan.FromSeconds(5);

    private int _isAskPending;

    private static ReadOnlySpan<byte> OffsetRequest => "*3\r\n$8\r\nREPLCONF\r\n$6\r\nGETACK\r\n$1\r\n*\r\n"u8;

    private StreamFeed? Feed => role.Current.Feed;

    private bool IsReplica => role.Current.IsReplica;

    public async Task LetReplicasCatchUp()
    {
        if (Feed is not { Backlog: var backlog } || !replicas.All.Any())
            return;
        environment.Log.LogInformation("Waiting for replicas before shutting down.");
        await sequencer.RunInTurn(() => backlog.AppendSignal(IsReplica ? [] : OffsetRequest));

        // Redis confirms the offset before the request, and has the request too by then.
        long target = backlog.End - (IsReplica ? 0 : OffsetRequest.Length);
        using var limit = new CancellationTokenSource(CatchUpLimit, environment.Clock);
        await replicas.Until(
            () => replicas.All.All(replica => replica.Confirmed < 0 || replica.Confirmed >= target), limit.Token);
    }

    public int CountUpToDate() => replicas.CountAt(Feed?.Backlog.WritesEnd ?? 0, onDisk: false);

    public async Task<int> AwaitReplicas(long wanted, bool onDisk, CancellationToken giveUp)
    {
        StreamFeed? feed = Feed;
        long offset = feed?.Backlog.WritesEnd ?? 0;
        if (feed is not null && replicas.CountAt(offset, onDisk) < wanted && replicas.All.Any())
            AskForOffsets();
        await replicas.Until(() => IsReplica || replicas.CountAt(offset, onDisk) >= wanted, giveUp);
        return IsReplica ? 0 : replicas.CountAt(offset, onDisk);
    }

    /// <summary>Waits until a node of the cluster has every byte of the stream, once no more writes are let in.</summary>
    public async Task<bool> AwaitWholeStream(string nodeId, CancellationToken giveUp) =>
        await AwaitWholeStream(replica => replica.NodeId == nodeId, giveUp) is not null;

    /// <summary>The same for any replica that qualifies. Gives that replica, or null on giving up.</summary>
    public async Task<Replica?> AwaitWholeStream(Func<Replica, bool> qualifies, CancellationToken giveUp)
    {
        if (Feed is not { Backlog: var backlog })
            return null;
        await sequencer.RunInTurn(() => backlog.AppendSignal(OffsetRequest));
        Replica? WithAll() => replicas.All.FirstOrDefault(replica => qualifies(replica) && replica.Confirmed >= backlog.End);
        Replica? found = null;
        await replicas.Until(() => (found = WithAll()) is not null, giveUp);
        return found ?? WithAll();
    }

    /// <summary>Asks every replica for its offset. Requests that come together make one.</summary>
    public void AskForOffsets()
    {
        if (Feed is not { Backlog: var backlog } || Interlocked.Exchange(ref _isAskPending, 1) == 1)
            return;
        sequencer.RunInTurn(() =>
        {
            Volatile.Write(ref _isAskPending, 0);
            Signal(backlog, OffsetRequest);
        });
    }

    public void Ping(Backlog backlog) => sequencer.RunInTurn(() => Signal(backlog, "*1\r\n$4\r\nPING\r\n"u8));

    /// <summary>
    /// A replica's stream holds only its primary's bytes, and the offset of a node that is stopping must stand still.
    /// </summary>
    private void Signal(Backlog backlog, ReadOnlySpan<byte> command)
    {
        if (role.Current.State == RoleState.Primary)
            backlog.AppendSignal(command);
    }
}
