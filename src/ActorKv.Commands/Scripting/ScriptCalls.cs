using System.Text;
using ActorKv.Commands.Routing;
using ActorKv.Resp;

namespace ActorKv.Commands.Scripting;

/// <summary>
/// Checks and runs the commands that a script calls. They have a session of their own, so SELECT stays in the script.
/// </summary>
internal sealed class ScriptCalls
{
    private const int KeptBytes = 1 << 20;

    // A batch's effects share one array.
    private const long MostPropagatedBytes = 1L << 30;
    private const int BytesPerDelivery = 64;

    private readonly ScriptHost _host;
    private readonly ScriptSession _session = new();
    private readonly HashSet<string> _conflicts = [];
    private readonly ReplyWriter _reply = new();
    private readonly ScriptRouting _routing = new();
    private CommandContext? _context;
    private bool _isReadOnly;
    private bool _checksMemory;
    private long _deliveredBytes;

    public ScriptCalls(ScriptHost host)
    {
        _host = host;

        // As in a transaction, no command may answer later.
        _session.Transaction.IsRunning = true;
    }

    /// <summary>What <c>redis.setresp</c> chose.</summary>
    public bool Resp3
    {
        get => _session.Resp3;
        set => _session.Resp3 = _reply.Resp3 = value;
    }

    /// <summary>In a replay, the first error from a command that Redis may have run, even if the script caught it.</summary>
    public string? FirstSuspectError { get; private set; }

    public void Begin(CommandContext context, Script script)
    {
        _routing.Begin(context, script);
        _context = context;
        _session.Database = context.Database;
        _session.NoTouch = context.Session is { NoTouch: true };
        _session.Caller = context.Session;
        _isReadOnly = context.Command.Has(ReadOnly) || script.Has(ScriptFlags.NoWrites);
        _checksMemory = script.Has(ScriptFlags.Undeclared);
        Resp3 = false;
        FirstSuspectError = null;
        _conflicts.Clear();
        _deliveredBytes = 0;
    }

    public void End()
    {
        _context = null;
        _session.Caller = null;
        _reply.Buffer.Clear(KeptBytes);
    }

    /// <summary>Gives the command's reply, which is valid until the next call.</summary>
    public ReadOnlySpan<byte> Run(in Request request)
    {
        CommandContext context = _context!;
        _reply.Rewind(0);
        CommandTable commands = context.IsReplay ? _host.Services.Commands.Complete : _host.Services.Commands;
        string? refusal = commands.TryResolve(request, out Command? command, out _) ? Refusal(context, command, request)
            : command is null ? "ERR Unknown Redis command called from script"
            : "ERR Wrong number of args calling Redis command from script";
        if (refusal is not null)
            _reply.Error(refusal);
        else if (context.RunInner(command!, request, _session.Database, _reply, _session)
            && context.IsReplay && command!.Has(Unordered))
            SortReply();

        if (refusal is not null && command is not null)
            context.InnerCalls.CountRejection(command);
        if (context.IsReplay && _reply.Buffer.Span is [(byte)'-', .. var error, _, _])
            NoteReplayError(Encoding.Latin1.GetString(error), isConflict: refusal is null && context.HasFailedByConflict);
        return _reply.Buffer.Span;
    }

    /// <summary>In a replay, whether a script has ended with an error that one of its commands gave for a conflict.</summary>
    /// <remarks>The message of a failure is cut short if it is very long.</remarks>
    public bool EndedByConflict(ScriptFailure failure) =>
        _conflicts.Any(error => error.StartsWith(failure.Message, StringComparison.Ordinal));

    /// <summary>Whether the caller's user may run a command; null if there is no such command.</summary>
    public bool? IsAllowed(in Request request) => _host.Services.Commands.TryResolve(request, out Command? command, out _)
        ? _session.Caller?.Forbids(command, request, CallSite.Lua) is null
        : null;

    private void NoteReplayError(string error, bool isConflict)
    {
        if (isConflict)
            _conflicts.Add(error);
        else
            FirstSuspectError ??= error;
    }

    private string? Refusal(CommandContext context, Command command, in Request request)
    {
        if (command.Has(NoScript))
            return "ERR This Redis command is not allowed from script";
        if (context.IsReplay)
            return null;
        if (_session.Caller?.Forbids(command, request, CallSite.Lua) is { } denial)
            return $"ERR ACL failure in script: {denial}";
        if (_routing.Refusal(command, request) is { } elsewhere)
            return elsewhere;

        bool publishes = command.Name is "publish" or "spublish";
        if (_isReadOnly && command.CountsAsWrite)
            return "ERR Write commands are not allowed from read-only scripts.";

        bool isDelivered = !context.Shared.Monitors.IsEmpty
            || (publishes && context.Shared is not { Hub.IsEmpty: true, RelaysMessages: false, HasSlots: false });
        _deliveredBytes += isDelivered ? request.Bytes.Length : 0;
        long pending = context.Effects.ByteCount + _deliveredBytes + ((long)context.Effects.Deliveries.Count * BytesPerDelivery);
        if (pending + request.Bytes.Length > MostPropagatedBytes)
            return "ERR a script can't have more than 1gb waiting for the AOF and for other clients";

        // A script that has begun to write must be able to finish.
        if (!command.Has(Write) || _host.Current.HasWritten)
            return null;
        if (_checksMemory && context.IsOutOfMemory && command.Has(DenyOom))
            return Errors.OutOfMemory;
        return context.ScriptWriteRefusal ?? (_host.Current.TryStartWriting() ? null : ScriptRun.Killed);
    }

    private void SortReply()
    {
        // An array of strings has the form of a request.
        ByteBuffer bytes = _reply.Buffer;
        ParseStatus status =
            new RequestParser().Parse(bytes.Array, 0, bytes.Length, RequestLimits.None, out Request items, out _);
        if (Resp3 || status != ParseStatus.Complete)
            return;

        string[] sorted = [.. Enumerable.Range(0, items.Count).Select(items.Text).Order(StringComparer.Ordinal)];
        _reply.Rewind(0);
        _reply.Array(sorted.Length);
        Array.ForEach(sorted, _reply.Bulk);
    }

    private sealed class ScriptSession : Session
    {
        /// <summary>Null in a replay.</summary>
        public Session? Caller { get; set; }

        public override bool MayReadAnyKey(Command command, in Request request) =>
            Caller?.MayReadAnyKey(command, request) ?? true;
    }
}
