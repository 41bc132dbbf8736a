using System.Collections.Concurrent;
using System.Text;
using ActorKv.Commands;
using ActorKv.Keyspace;
using ActorKv.Node.Ordering;
using ActorKv.Resp;
using ActorKv.Storage;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Recovery;

/// <summary>Runs an AOF's commands through the sequencer, in a bounded number of batches.</summary>
internal sealed class Replayer(NodeEnvironment environment, Sequencer sequencer, CommandTable commands, string path) : IBatchOwner
{
    private const int BatchesInFlight = 8;
    private const int FullSteps = 2048;
    private const int FullBytes = 512 << 10;

    private readonly BlockingCollection<Batch> _done = [];
    private readonly Dictionary<Batch, List<long>> _offsets = [];
    private Batch? _filling;
    private List<long> _fillingOffsets = [];
    private int _database;
    private long _conflicts;
    private string? _firstConflict;

    public void Add(in Request request, long offset)
    {
        Command command = ReplayableCommands.Resolve(commands.Complete, request, path, offset);
        if (command.Has(Traits.Local | Traits.Alone))
        {
            if (command.Name == "select")
                Select(request, offset);
            return;
        }

        Batch batch = _filling ??= Rent();
        batch.Plan.Add(command, request, _database, resp3: false);
        _fillingOffsets.Add(offset);
        if (batch.Steps.Length >= FullSteps || batch.Requests.ByteCount >= FullBytes)
            Send();
    }

    /// <summary>Returns once every command so far has run.</summary>
    public void Finish()
    {
        Send();
        while (_offsets.Count > 0)
            _offsets.Remove(TakeBack());
        if (_conflicts > 0)
            environment.Log.LogWarning(
                "{Count} commands in {Path} had no effect, as in Redis. The first: {First}", _conflicts, path, _firstConflict);
    }

    public void Completed(Batch batch) => _done.Add(batch);

    private void Select(in Request request, long offset)
    {
        long database = ReplayableCommands.Selected(request, path, offset);
        if (database >= environment.Settings.Databases)
            throw Unsupported(offset, $"it uses database {database}; raise the databases setting");
        _database = (int)database;
    }

    private void Send()
    {
        if (_filling is not null)
            sequencer.Submit(_filling, this);
        _filling = null;
    }

    private Batch Rent()
    {
        Batch batch = _offsets.Count < BatchesInFlight ? new Batch(sequencer.Shards.Length, Origin.File) : TakeBack();
        _offsets.TryAdd(batch, []);
        _fillingOffsets = _offsets[batch];
        return batch;
    }

    private Batch TakeBack()
    {
        Batch batch = _done.Take();
        if (batch.Outcome.HasErrors)
            JudgeErrors(batch);
        batch.Clear();
        _offsets[batch].Clear();
        return batch;
    }

    private void JudgeErrors(Batch batch)
    {
        foreach (ref readonly Step step in batch.Steps)
        {
            if (batch.ReplyOf(step) is not [(byte)'-', .. var text, _, _])
                continue;

            (string error, long offset) = (Encoding.Latin1.GetString(text), _offsets[batch][step.Request]);
            string what = $"{step.Command.Name.ToUpperInvariant()} fails with \"{error}\"";
            if (batch.ResultOf(step) != StepResult.Conflicted)
                throw Unsupported(offset, what);
            _conflicts++;
            _firstConflict ??= $"at offset {offset}, {what}";
        }
    }

    private DataFileException Unsupported(long offset, string cause) => new(FileProblem.Unsupported, path, offset, cause);
}
