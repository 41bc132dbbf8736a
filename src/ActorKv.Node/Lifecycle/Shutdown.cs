using ActorKv.Commands.Scripting;
using ActorKv.Node.Aof;
using ActorKv.Node.Roles;
using ActorKv.Node.Snapshots;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Lifecycle;

/// <summary>SHUTDOWN's words.</summary>
/// <param name="Save">Null saves if there are save rules.</param>
/// <param name="Force">Stop even if the data is not safe on disk.</param>
/// <param name="Now">Don't wait for replicas.</param>
internal readonly record struct StopOptions(bool? Save = null, bool Force = false, bool Now = false)
{
    public bool MustNotWait => Save == false && Force && Now;
}

/// <summary>Gets the node ready for its process to end: it stops taking commands, syncs the AOF and saves.</summary>
internal sealed class Shutdown(
    NodeEnvironment environment, NodeLifecycle lifecycle, Persistence persistence, IAofStatus aof, ScriptRun script,
    Func<IReplication> replication)
{
    /// <summary>How long a shutdown that must not wait gives the disk. A healthy one has synced the AOF by then.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(1);

    private readonly ILogger _log = environment.Log;
    private readonly SemaphoreSlim _oneAtATime = new(1);

    // Whoever completes it first decides: true to go on, false for an abort.
    private volatile TaskCompletionSource<bool>? _waitForReplicas;

    /// <summary>A shutdown has ended without waiting for its work, so a thread may be stuck on the disk.</summary>
    public bool HasGivenUp { get; private set; }

    /// <summary>
    /// Gives null if the process may now end. Otherwise it gives the cause, and the node carries on, as Redis does.
    /// </summary>
    public async Task<string?> Prepare(StopOptions options)
    {
        if (options.Now && _waitForReplicas?.TrySetResult(true) == true)
            _log.LogWarning("No longer waiting for replicas.");
        if (!options.MustNotWait)
            return await Stop(options);

        // A handover in a cluster may use up the time, and must not keep the AOF from being synced.
        if (lifecycle.Phase == Phase.Serving)
            _ = persistence.SyncAof();
        Task stopping = Stop(options);
        HasGivenUp = await Task.WhenAny(stopping, Task.Delay(Grace, environment.Clock)) != stopping;
        if (HasGivenUp)
            _log.LogWarning("Exiting without waiting any longer. If the disk has stalled, the last writes are not synced.");
        lifecycle.End();
        return null;
    }

    /// <summary>False unless a shutdown is still waiting for replicas.</summary>
    public bool TryAbort() => _waitForReplicas?.TrySetResult(false) ?? false;

    private async Task<string?> Stop(StopOptions options)
    {
        // A script that may never end has propagated nothing yet, and every reply that has left is in the file.
        if (options.Save == false && script.IsBusy)
        {
            lifecycle.End();
            return null;
        }

        await _oneAtATime.WaitAsync();
        try
        {
            if (!await LeaveService())
                return null;
            bool goesOn = options.Now || await AwaitReplicas();
            if ((goesOn ? await Persist(options) : "the shutdown was aborted") is not { } cause)
            {
                lifecycle.End();
                return null;
            }

            if (lifecycle.TryMove(Phase.Stopping, Phase.Serving))
                replication().Start();
            return cause;
        }
        finally
        {
            _oneAtATime.Release();
        }
    }

    /// <summary>False if the node has stopped with nothing to save, because it held only part of the data.</summary>
    private async Task<bool> LeaveService()
    {
        while (!lifecycle.TryMove(Phase.Starting, Phase.Stopped) && lifecycle.Phase != Phase.Stopped)
        {
            // Every step of a load is safe to cut short. In a full sync, the AOF still holds the earlier data.
            if (lifecycle.TryMove(Phase.Loading, Phase.Stopped))
            {
                await persistence.SealAof();
                break;
            }

            // Changes of role need the shards, so they end before commands are made to wait.
            await replication().HandOver();
            await replication().Suspend();
            if (lifecycle.TryMove(Phase.Serving, Phase.Stopping))
                return true;
            await lifecycle.AwaitEndOf(Phase.Reloading);
        }

        return false;
    }

    /// <summary>False if the shutdown is aborted meanwhile.</summary>
    private async Task<bool> AwaitReplicas()
    {
        var outcome = _waitForReplicas = new TaskCompletionSource<bool>(TaskCreationOptions.RunContinuationsAsynchronously);
        await Task.WhenAny(replication().LetReplicasCatchUp(), outcome.Task);
        outcome.TrySetResult(true);
        if (await outcome.Task)
            return true;
        _log.LogWarning("The shutdown has been aborted.");
        return false;
    }

    /// <summary>Gives the cause if the node must stay up.</summary>
    private async Task<string?> Persist(StopOptions options)
    {
        NodeSettings settings = environment.Settings;
        await persistence.EndBackgroundSave();

        // Sealing may itself find the AOF untrustworthy, which the rewrite then mends.
        await persistence.SealAof();
        string? error = await persistence.FinishNeededRewrite();
        bool saves = options.Save ?? settings.SaveRules.Count > 0;
        if (saves)
        {
            _log.LogInformation("Saving the final RDB snapshot before exiting.");
            error = await persistence.Save(preempts: true) ?? error;
        }

        if (error is null && (settings.AppendOnly ? aof is { State: AofState.Live, Error: null } : saves))
            replication().RecordPosition();
        if (error is null || options.Force)
            return null;
        _log.LogError("Can't exit, because the data is not safe on disk: {Cause}", error);
        return error;
    }
}
