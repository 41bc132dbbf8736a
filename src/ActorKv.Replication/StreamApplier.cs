using System.Text;
using ActorKv.Commands;
using ActorKv.Commands.Transactions;
using ActorKv.Keyspace;
using ActorKv.Node;
using ActorKv.Node.Ordering;
using ActorKv.Node.Snapshots;
using ActorKv.Resp;

namespace ActorKv.Replication;

/// <summary>
/// Runs a primary's stream, one batch at a time. A batch holds whole transactions only, and carries the bytes that it
/// came from, so the offset is always one at which the primary has been.
/// </summary>
internal sealed class StreamApplier(
    NodeEnvironment environment, Sequencer sequencer, Persistence persistence, CommandTable commands, StreamFeed feed)
    : IBatchOwner
{
    private const int MostSteps = 4096;
    private const int KeptBytes = 4 << 20;

    private static readonly Command Nothing = new("nothing", 0, Traits.None, default, static _ => { });

    private readonly Batch _batch = new(sequencer.Shards.Length, Origin.Primary) { PrimaryFeed = feed };
    private readonly Session _session = new();
    private readonly RequestParser _parser = new();
    private readonly RequestList _queuedRequests = new();
    private readonly List<(Command Command, int Database)> _queued = [];
    private TaskCompletionSource _done = new();
    private bool _isInTransaction;
    private bool _wasAskedForOffset;
    private int _selected = feed.Database;
    private int _start;
    private int _wholeUpTo;
    private int _parsedUpTo;

    /// <summary>The owner appends what arrives.</summary>
    public ByteBuffer Input { get; } = new();

    /// <summary>The running batch's part of the stream.</summary>
    public ReadOnlySpan<byte> Bytes => Input.Span[_start.._wholeUpTo];

    /// <summary>The database that is selected after those bytes.</summary>
    public int Database { get; private set; } = feed.Database;

    /// <summary>Why the batch that has just run did not do what it did on the primary; null if it did.</summary>
    public string? Failure
    {
        get
        {
            foreach (ref readonly Step step in _batch.Outcome.HasErrors ? _batch.Steps : [])
            {
                if (_batch.ReplyOf(step) is not [(byte)'-', .. var text, _, _])
                    continue;

                // A writable replica's own writes may rightly be in the way.
                string error = Encoding.Latin1.GetString(text);
                if (environment.Settings.Replication.IsReadOnly || _batch.ResultOf(step) != StepResult.Conflicted)
                    return $"the primary's {step.Command.Name.ToUpperInvariant()} fails here with \"{error}\"";
            }

            return null;
        }
    }

    /// <summary>Runs all that is whole in the input. True if the primary has asked for the offset.</summary>
    /// <exception cref="IOException">Something can't be applied. All before it has been.</exception>
    public bool Apply()
    {
        _wasAskedForOffset = false;
        string? refusal = null;
        while (refusal is null)
        {
            ParseStatus status = _parser.Parse(Input.Array, _parsedUpTo, Input.Length, RequestLimits.None, out Request request, out int size);
            if (status == ParseStatus.Incomplete)
                break;
            refusal = status == ParseStatus.Invalid ? $"the primary's stream is malformed: {_parser.Error}"
                : status == ParseStatus.Complete ? Add(request)
                : null;
            _parsedUpTo += size;
            if (refusal is null && !_isInTransaction)
                (_wholeUpTo, Database) = (_parsedUpTo, _selected);
            if (_batch.Steps.Length >= MostSteps)
                Run();
        }

        Run();
        if (refusal is not null)
            throw new IOException(refusal);
        if (_start > 0)
            Input.RemoveFront(_start);
        (_parsedUpTo, _start, _wholeUpTo) = (_parsedUpTo - _start, 0, 0);
        if (Input.Length == 0)
            Input.Clear(KeptBytes);
        return _wasAskedForOffset;
    }

    public void Completed(Batch batch) => _done.SetResult();

    /// <summary>Returns why the request can't be applied, or null.</summary>
    private string? Add(in Request request)
    {
        if (!commands.TryResolve(request, out Command? command, out string? error))
            return $"the primary has sent a command that can't be applied: {error}";
        if (command.Has(Traits.Local | Traits.Alone))
            return Follow(command, request);

        if (_isInTransaction)
        {
            _queuedRequests.Add(request);
            _queued.Add((command, _selected));
        }
        else
        {
            _batch.Plan.Add(command, request, _selected, resp3: false);
        }

        return null;
    }

    private string? Follow(Command command, in Request request)
    {
        switch (command.Name)
        {
            case "select":
                if (!Numbers.TryParseInteger(request[1], out long database) || database < 0 || database >= environment.Settings.Databases)
                    return $"the primary uses database {CommandTable.Echo(request[1])}; raise the databases setting";
                _selected = (int)database;
                return null;
            case "multi" when !_isInTransaction:
                _isInTransaction = true;
                return null;
            case "exec" when _isInTransaction:
                AddTransaction();
                return null;
            case "ping" or "replconf":
                _wasAskedForOffset |= command.Name == "replconf";
                return null;
            default:
                return $"the primary has sent {command.Name.ToUpperInvariant()}, which has no place there";
        }
    }

    private void AddTransaction()
    {
        int head = _batch.Steps.Length;
        var exec = new Step { Role = StepRole.Transaction, Command = TransactionCommands.Exec, Request = _queued.Count };
        _batch.Plan.AddOnShards(ref exec, 0);
        for (int i = 0; i < _queued.Count; i++)
            _batch.Plan.Add(_queued[i].Command, _queuedRequests[i], _queued[i].Database, resp3: false);
        _batch.Plan.Steps[head].Followers = _batch.Steps.Length - head - 1;
        _queued.Clear();
        _queuedRequests.Clear(KeptBytes);
        _isInTransaction = false;
    }

    private void Run()
    {
        if (_wholeUpTo == _start)
            return;
        if (_batch.Steps.IsEmpty)
        {
            // A batch needs a step to have a place in the order.
            var step = new Step { Command = Nothing, Request = _batch.Requests.Add(default) };
            _batch.Plan.AddOnShards(ref step, 0);
        }

        _done = new TaskCompletionSource();
        sequencer.Submit(_batch, this, _session);
        _done.Task.Wait();
        if (Failure is { } failure)
            throw new IOException(failure);
        if (_batch.Outcome.FlushedAll)
            persistence.SaveAfterFlush().Wait();
        _batch.Clear();
        _start = _wholeUpTo;
    }
}
