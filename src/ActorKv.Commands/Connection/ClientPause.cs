using ActorKv.Commands.Scripting;
using ActorKv.Commands.Transactions;
using ActorKv.Resp;

namespace ActorKv.Commands.Connection;

/// <summary>CLIENT PAUSE. While it is on, the data does not change: expiry and eviction wait too. Any thread may use it.</summary>
internal sealed class ClientPause(TimeProvider clock)
{
    private static readonly long LongestPause = (long)TimeSpan.FromDays(40).TotalMilliseconds;

    private readonly Lock _gate = new();
    private readonly long _origin = clock.GetTimestamp();
    private volatile TaskCompletionSource? _end;
    private volatile bool _stopsAll;
    private TimeSpan _until;
    private ITimer? _timer;

    public bool IsOn => _end is not null;

    private TimeSpan Now => clock.GetElapsedTime(_origin);

    /// <summary>A pause that is already on keeps the later of the two ends, and the stricter of the two kinds.</summary>
    public void Start(long milliseconds, bool stopsAll)
    {
        lock (_gate)
        {
            TimeSpan until = Now + TimeSpan.FromMilliseconds(Math.Min(milliseconds, LongestPause));
            (_until, _stopsAll) = IsOn ? (until > _until ? until : _until, _stopsAll || stopsAll) : (until, stopsAll);
            _end ??= new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            EndIfDue();
        }
    }

    public void End()
    {
        lock (_gate)
        {
            TaskCompletionSource? end = _end;
            _end = null;
            _timer?.Dispose();
            end?.SetResult();
        }
    }

    public bool Stops(Command command, in Request request, Session session, ScriptHost scripts)
    {
        bool stops = (_stopsAll && session.Source is null) || IsPausedAsWrite(command, request, scripts);
        Transaction queued = session.Transaction;
        for (int i = 0; !stops && command == TransactionCommands.Exec && i < queued.Commands.Count; i++)
            stops = IsPausedAsWrite(queued.Commands[i], queued.Requests[i], scripts);
        return stops;
    }

    public Task AwaitEnd() => _end?.Task ?? Task.CompletedTask;

    private static bool IsPausedAsWrite(Command command, in Request request, ScriptHost scripts) =>
        command.Has(Traits.MayWrite) ? !scripts.DeclaresNoWrites(command, request) : command.CountsAsWrite;

    private void EndIfDue()
    {
        lock (_gate)
        {
            TimeSpan left = _until - Now;
            _timer?.Dispose();
            if (left <= TimeSpan.Zero)
                End();
            else if (IsOn)
                _timer = clock.CreateTimer(_ => EndIfDue(), null, left + TimeSpan.FromMilliseconds(1), Timeout.InfiniteTimeSpan);
        }
    }
}
