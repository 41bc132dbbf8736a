using ActorKv.Resp;

namespace ActorKv.Commands.Scripting;

/// <summary>Runs one script or function at a time, and lets other threads see it and kill it.</summary>
internal sealed class ScriptRun
{
    public const string Killed = "ERR Script killed by user with SCRIPT KILL...";

    private readonly ScriptHost _host;
    private readonly Lock _gate = new();
    private volatile Script? _script;
    private volatile bool _isKilled;
    private Request _request;
    private bool _isFunction;
    private long _startedAt;

    public ScriptRun(ScriptHost host)
    {
        _host = host;
        Calls = new ScriptCalls(host);
    }

    public ScriptCalls Calls { get; }

    /// <summary>Never while an AOF is replayed.</summary>
    public bool IsRunning => _script is not null;

    public bool IsBusy
    {
        get
        {
            lock (_gate)
                return IsRunning && _host.Services.Limits().BusyMilliseconds is > 0 and int limit && Elapsed >= limit;
        }
    }

    public string BusyError =>
        $"BUSY Redis is busy running a script. "
        + $"You can only call {(_isFunction ? "FUNCTION" : "SCRIPT")} KILL or SHUTDOWN NOSAVE.";

    public bool IsKilled => _isKilled;

    public bool HasWritten { get; private set; }

    private long Elapsed => (long)_host.Services.Clock.GetElapsedTime(_startedAt).TotalMilliseconds;

    public void Execute(CommandContext context, Script script, int keyCount, bool isFunction)
    {
        CheckFlags(context, script);
        ScriptEngine engine = isFunction ? _host.Libraries.Engine : _host.Cache.Engine;
        Calls.Begin(context, script);
        HasWritten = false;
        if (context.IsReplay)
        {
            Replay(context, engine, script, keyCount);
            return;
        }

        ScriptFailure? failure;
        lock (_gate)
        {
            _request = context.Args;
            _isFunction = isFunction;
            _startedAt = _host.Services.Clock.GetTimestamp();
            _script = script;
        }

        try
        {
            failure = engine.Run(script, context.Args, keyCount, context.Reply);
        }
        finally
        {
            lock (_gate)
            {
                _request = default;
                _script = null;
                _isKilled = false;
            }

            Calls.End();
        }

        if (failure is not null)
            throw new CommandException(Describe(failure, script));
    }

    /// <summary>
    /// False if the script was killed first. Once it has written it can't be, since half of its work would stay.
    /// </summary>
    public bool TryStartWriting()
    {
        lock (_gate)
            return HasWritten = !_isKilled;
    }

    public void Kill(bool isFunction)
    {
        lock (_gate)
        {
            if (!IsRunning)
                throw new CommandException("NOTBUSY No scripts in execution right now.");
            if (HasWritten)
            {
                throw new CommandException(
                    "UNKILLABLE Sorry the script already executed write commands against the dataset. You can "
                        + "either wait the script termination or kill the server in a hard way using the SHUTDOWN "
                        + "NOSAVE command.");
            }

            _isKilled = isFunction == _isFunction ? true : throw new CommandException(BusyError);
        }
    }

    /// <summary>For FUNCTION STATS.</summary>
    public void WriteRunning(ReplyWriter reply)
    {
        lock (_gate)
        {
            if (_script is null)
            {
                reply.Null();
                return;
            }

            if (!_isFunction)
                throw new CommandException(BusyError);
            reply.Map(3);
            reply.Bulk("name");
            reply.Bulk(_script.Name);
            reply.Bulk("command");
            reply.Array(_request.Count);
            for (int i = 0; i < _request.Count; i++)
                reply.Bulk(_request[i]);
            reply.Bulk("duration_ms");
            reply.Integer(Elapsed);
        }
    }

    private static string Describe(ScriptFailure failure, Script script) =>
        failure.Place == "" ? failure.Message : $"{failure.Message} script: {script.Name}, on {failure.Place}.";

    /// <summary>A script that declares that it may write is refused as a whole, rather than at its first write.</summary>
    private static void CheckFlags(CommandContext context, Script script)
    {
        if (script.Has(ScriptFlags.Undeclared | ScriptFlags.NoWrites) || context.IsReplay)
            return;
        if (context.IsOutOfMemory && !script.Has(ScriptFlags.AllowOom))
            throw new CommandException(Errors.OutOfMemory);
        if (context.ScriptWriteRefusal is { } refusal)
            throw new CommandException(refusal);
        if (context.Command.Has(ReadOnly))
            throw new CommandException("ERR Can not execute a script with write flag using *_ro command.");
    }

    /// <summary>
    /// Redis before 7 propagated scripts themselves, even those that failed after a write. The only error that this gives
    /// is one that Redis may not have met, which stops the loading.
    /// </summary>
    private void Replay(CommandContext context, ScriptEngine engine, Script script, int keyCount)
    {
        engine.SeedRandom();
        long errorsBefore = engine.MemoryErrors;
        ScriptFailure? failure = engine.Run(script, context.Args, keyCount, reply: null);
        Calls.End();
        if (engine.MemoryErrors != errorsBefore)
            throw new CommandException("ERR the script ran out of memory; raise the setting script-max-memory");
        if (Calls.FirstSuspectError is { } error)
            throw new CommandException(error);
        if (failure is { IsDeliberate: false } && !Calls.EndedByConflict(failure))
            throw new CommandException(Describe(failure, script));
        context.Reply.Ok();
    }
}
