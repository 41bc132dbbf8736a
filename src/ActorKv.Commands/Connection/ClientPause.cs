using ActorKv.Commands.Blocking;
using ActorKv.Commands.Scripting;
using ActorKv.Commands.Transactions;
using ActorKv.Resp;

namespace ActorKv.Commands.Connection;

/// <summary>
/// CLIENT PAUSE. While it is on, the data does not change: expiry and eviction wait too. Any thread may use it.
/// </summary>
internal sealed class ClientPause(TimeProvider clock)
{
    private readonly Lock _gate = new();
    private volatile TaskCompletionSource? _end;
    private volatile TaskCompletionSource? _holdEnd;
    private volatile bool _stopsAll;
    private Alarm? _alarm;

    public bool IsOn => _end is not null || _holdEnd is not null;

    /// <summary>A pause that is already on keeps the later of the two ends, and the stricter of the two kinds.</summary>
    public void Start(long milliseconds, bool stopsAll)
    {
        lock (_gate)
        {
            _stopsAll = stopsAll || (_end is not null && _stopsAll);
            if (milliseconds <= Math.Max(0, _alarm?.MillisecondsLeft ?? 0))
                return;

            _end ??= new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            _alarm?.Dispose();
            Alarm alarm = _alarm = new Alarm(clock, milliseconds);
            alarm.Token.Register(() => EndUnlessExtended(alarm));
        }
    }

    public void End()
    {
        lock (_gate)
        {
            TaskCompletionSource? end = _end;
            _end = null;
            _alarm?.Dispose();
            _alarm = null;
            end?.SetResult();
        }
    }

    /// <summary>Pauses writes for FAILOVER. It is apart from a client's pause, so that neither ends the other.</summary>
    public void HoldWrites() => _holdEnd = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);

    public void ReleaseWrites() => Interlocked.Exchange(ref _holdEnd, null)?.SetResult();

    public bool Stops(Command command, in Request request, Session session, ScriptHost scripts)
    {
        bool stops = (_stopsAll && _end is not null && session.Source is null) || IsPausedAsWrite(command, request, scripts);
        Transaction queued = session.Transaction;
        for (int i = 0; !stops && command == TransactionCommands.Exec && i < queued.Commands.Count; i++)
            stops = IsPausedAsWrite(queued.Commands[i], queued.Requests[i], scripts);
        return stops;
    }

    public Task AwaitEnd() => (_end ?? _holdEnd)?.Task ?? Task.CompletedTask;

    private static bool IsPausedAsWrite(Command command, in Request request, ScriptHost scripts) =>
        command.Has(Traits.MayWrite) ? !scripts.DeclaresNoWrites(command, request) : command.CountsAsWrite;

    private void EndUnlessExtended(Alarm rung)
    {
        lock (_gate)
        {
            if (_alarm == rung)
                End();
        }
    }
}
