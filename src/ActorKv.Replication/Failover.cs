using ActorKv.Commands;
using ActorKv.Commands.Blocking;
using ActorKv.Commands.Connection;
using ActorKv.Node;
using ActorKv.Node.Ordering;
using ActorKv.Node.Roles;
using ActorKv.Replication.Roles;
using Microsoft.Extensions.Logging;

namespace ActorKv.Replication;

internal enum FailoverState
{
    None,

    /// <summary>Writes are paused, and the node waits for a replica to confirm all of the stream.</summary>
    WaitingForSync,

    /// <summary>The node is a replica of the target, and its link asks that one to take over.</summary>
    InProgress,
}

/// <summary>
/// FAILOVER: a primary and one of its replicas swap roles. The primary steps down first, so the two never both take writes. One
/// task runs each attempt and moves its state on. Others only offer it an outcome, and the first offer wins.
/// </summary>
internal sealed class Failover(
    NodeEnvironment environment, RoleHandle role, ReplicaSet replicas, ReplicaWaits waits, Sequencer sequencer, ClientPause pause,
    Action<PrimaryAddress?> setPrimary)
{
    private readonly Lock _gate = new();
    private volatile Attempt? _attempt;

    public FailoverState State => _attempt?.State ?? FailoverState.None;

    /// <exception cref="CommandException">It can't begin.</exception>
    public void Start(FailoverRequest request)
    {
        lock (_gate)
        {
            if (WhyNot(request) is { } refusal)
                throw new CommandException(refusal);
            environment.Log.LogInformation("FAILOVER to {Target} is requested.", request.Target?.ToString() ?? "any replica");
            pause.HoldWrites();
            Attempt attempt = _attempt = new Attempt();
            attempt.Running = Task.Run(() => Run(request, attempt));
        }
    }

    /// <summary>Done once the node is a primary that takes writes.</summary>
    /// <exception cref="CommandException">There is nothing to abort.</exception>
    public Task Abort()
    {
        lock (_gate)
        {
            return _attempt is { } attempt && attempt.TryFail("it was aborted")
                ? attempt.Running
                : throw new CommandException("ERR No failover in progress.");
        }
    }

    /// <summary>Changes the primary, unless a failover is about to.</summary>
    public bool TrySetPrimary(PrimaryAddress? primary)
    {
        lock (_gate)
        {
            if (_attempt is null)
                setPrimary(primary);
            return _attempt is null;
        }
    }

    /// <summary>For the link, just before PSYNC: whether that is to ask the target to take over.</summary>
    /// <exception cref="IOException">The failover is off, so the link must not sync.</exception>
    public bool MustAskTarget()
    {
        if (_attempt is not { State: FailoverState.InProgress } attempt)
            return false;

        // A write that had passed the pause just before it began may have come after the target's confirmation.
        if (role.Current.Feed?.ChangesEnd > attempt.Confirmed)
            attempt.TryFail("a write has come after the target caught up");
        return attempt.Outcome.Task switch
        {
            { IsCompleted: false } => true,
            { Result: null } => false,
            { Result: var cause } => throw new IOException($"the failover is off: {cause}"),
        };
    }

    /// <summary>For the link: the target has taken over.</summary>
    /// <exception cref="IOException">The failover was aborted first, so the link must not sync.</exception>
    public void OnAccepted()
    {
        if (_attempt?.Outcome.TrySetResult(null) != true)
            throw new IOException("the failover is off");
    }

    /// <summary>For the link: the server at its other end has answered with an error.</summary>
    public void OnRefused(string refusal)
    {
        if (_attempt is { State: FailoverState.InProgress } attempt)
            attempt.TryFail(refusal);
    }

    private string? WhyNot(FailoverRequest request) =>
        _attempt is not null ? "ERR FAILOVER already in progress."
        : role.Current.IsReplica || environment.Settings.Replication.Primary is not null
            ? "ERR FAILOVER is not valid when server is a replica."
        : !replicas.All.Any() ? "ERR FAILOVER requires connected replicas."
        : request is { Force: true } and ({ Target: null } or { TimeoutMilliseconds: 0 })
            ? "ERR FAILOVER with force option requires both a timeout and target HOST and IP."
        : request.Target is null ? null
        : replicas.All.FirstOrDefault(request.Allows) switch
        {
            null => "ERR FAILOVER target HOST and PORT is not a replica.",
            { IsOnline: false } => "ERR FAILOVER target replica is not online.",
            _ => null,
        };

    private async Task Run(FailoverRequest request, Attempt attempt)
    {
        try
        {
            if (await AwaitTarget(request, attempt) is { } target)
                await StepDownFor(target, attempt);
            if (await attempt.Outcome.Task is { } cause)
                environment.Log.LogWarning("FAILOVER has ended with this node still the primary: {Cause}.", cause);
            else
                environment.Log.LogInformation("FAILOVER has ended, and this node is a replica.");
            lock (_gate)
            {
                _attempt = null;
                pause.ReleaseWrites();
            }
        }
        catch (Exception error)
        {
            environment.Fail(error);
        }
    }

    /// <summary>Null if the attempt has failed.</summary>
    private async Task<PrimaryAddress?> AwaitTarget(FailoverRequest request, Attempt attempt)
    {
        using var alarm = new Alarm(environment.Clock, request.TimeoutMilliseconds);
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(alarm.Token);
        Task<Replica?> catchingUp = AwaitReplica(request, ended.Token);
        await Task.WhenAny(catchingUp, attempt.Outcome.Task);
        await ended.CancelAsync();
        Replica? replica = await catchingUp;
        if (replica is null && !request.Force)
            attempt.TryFail("no replica has caught up in time");
        if (attempt.Outcome.Task.IsCompleted)
            return null;

        attempt.Confirmed = replica?.Confirmed ?? long.MaxValue;
        return request.Target ?? new PrimaryAddress(replica!.Host, (int)replica.Port);
    }

    private async Task<Replica?> AwaitReplica(FailoverRequest request, CancellationToken giveUp)
    {
        // Writes from before the pause run first. A long script among them must not keep the attempt from ending.
        await sequencer.RunOnAllShards(static _ => { }).WaitAsync(giveUp).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return giveUp.IsCancellationRequested ? null : await waits.AwaitWholeStream(request.Allows, giveUp);
    }

    private async Task StepDownFor(PrimaryAddress target, Attempt attempt)
    {
        attempt.State = FailoverState.InProgress;
        setPrimary(target);
        await role.Ask(new RoleActor.TakeRole());
        if (await attempt.Outcome.Task is null)
            return;
        setPrimary(null);
        await role.Ask(new RoleActor.TakeRole());
    }

    private sealed class Attempt
    {
        public FailoverState State { get; set; } = FailoverState.WaitingForSync;

        /// <summary>The offset that the target is known to have; the highest there is, if it is forced to take over.</summary>
        public long Confirmed { get; set; }

        /// <summary>Why the node stays the primary; null once the target has taken over.</summary>
        public TaskCompletionSource<string?> Outcome { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public Task Running { get; set; } = Task.CompletedTask;

        public bool TryFail(string cause) => Outcome.TrySetResult(cause);
    }
}
