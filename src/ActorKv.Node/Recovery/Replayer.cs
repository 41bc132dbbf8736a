using System.Collections.Concurrent;
using System.Text;
using ActorKv.Commands;
using ActorKv.Commands.Geo;
using ActorKv.Commands.HyperLogLogs;
using ActorKv.Node.Commands;
using ActorKv.Node.Ordering;
using ActorKv.Resp;
using ActorKv.Storage;
using Microsoft.Extensions.Logging;

namespace ActorKv.Node.Recovery;

/// <summary>Runs an AOF's commands through the sequencer, in a bounded number of batches.</summary>
internal sealed class Replayer(StorageNode node, CommandTable commands, string path) : IBatchOwner
{
    private const int BatchesInFlight = 8;
    private const int FullSteps = 2048;
    private const int FullBytes = 512 << 10;

    // These say that the command's data does not fit the keyspace, which an edited AOF can rightly bring about.
    // Any other error means that the node has not understood the command, and would lose what it did.
    private static readonly string[] ConflictErrors =
    [
        Errors.WrongType, Errors.NoSuchKey, Errors.Overflow, Errors.NotInteger, Errors.NotFloat, "ERR index out of range",
        "ERR hash value is not", "ERR resulting score is not a number", "ERR One or more scores can't be converted",
        "NOGROUP", "BUSYGROUP", "ERR The XGROUP subcommand requires", "ERR The ID specified in", "ERR The entries_added specified",
        DumpCommands.BusyKey, Sketch.Invalid, GeoQuery.NoSuchMember,
    ];

    private readonly BlockingCollection<Batch> _done = [];
    private readonly Dictionary<Batch, List<long>> _offsets = [];
    private Batch? _filling;
    private List<long> _fillingOffsets = [];
    private int _database;
    private long _conflicts;
    private string? _firstConflict;

    public static bool IsConflict(string error) => ConflictErrors.Any(known => error.StartsWith(known, StringComparison.Ordinal));

    public void Add(in Request request, long offset)
    {
        Command command = LoggedCommands.Resolve(commands.Complete, request, path, offset);
        if (command.Has(Traits.Local | Traits.Alone))
        {
            if (command.Name == "select")
                Select(request, offset);
            return;
        }

        Batch batch = _filling ??= Rent();
        batch.Add(command, request, _database, resp3: false);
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
            node.Environment.Log.LogWarning("{Count} commands in {Path} had no effect, as in Redis. The first: {First}", _conflicts, path, _firstConflict);
    }

    public void Completed(Batch batch) => _done.Add(batch);

    private void Select(in Request request, long offset)
    {
        long database = LoggedCommands.Selected(request, path, offset);
        if (database >= node.Environment.Settings.Databases)
            throw Unsupported(offset, $"it uses database {database}; raise the databases setting");
        _database = (int)database;
    }

    private void Send()
    {
        if (_filling is not null)
            node.Sequencer.Submit(_filling);
        _filling = null;
    }

    private Batch Rent()
    {
        Batch batch = _offsets.Count < BatchesInFlight ? new Batch(node.Shards.Count) { Owner = this, IsReplay = true } : TakeBack();
        _offsets.TryAdd(batch, []);
        _fillingOffsets = _offsets[batch];
        return batch;
    }

    private Batch TakeBack()
    {
        Batch batch = _done.Take();
        if (batch.HasErrors)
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
            if (!IsConflict(error))
                throw Unsupported(offset, what);
            _conflicts++;
            _firstConflict ??= $"at offset {offset}, {what}";
        }
    }

    private DataFileException Unsupported(long offset, string cause) => new(FileProblem.Unsupported, path, offset, cause);
}
