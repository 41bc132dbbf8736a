using System.Diagnostics;
using System.Numerics;
using System.Runtime.InteropServices;
using ActorKv.Commands;
using ActorKv.Commands.Blocking;
using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Node.Ordering;

/// <summary>What a batch is to do: its requests, laid out as steps on shards. Only the batch's owner writes it.</summary>
internal sealed class BatchPlan(Batch batch, int shardCount)
{
    // On two shards a later message could look for listeners first, and a new subscriber would see a gap.
    private const ulong PublishingShard = 1;

    private readonly List<Step> _steps = [];
    private readonly List<ulong> _awaitedKeys = [];
    private readonly List<int> _keyPositions = [];

    public RequestList Requests { get; } = new();

    public Span<Step> Steps => CollectionsMarshal.AsSpan(_steps);

    /// <summary>The shards that have steps, one bit each.</summary>
    public ulong Shards { get; private set; }

    /// <summary>Some step needs several shards at once.</summary>
    public bool IsMultiShard { get; private set; }

    /// <summary>The hashes of the keys that its one command may wait for; empty for any other batch.</summary>
    public ReadOnlySpan<ulong> AwaitedKeys => CollectionsMarshal.AsSpan(_awaitedKeys);

    public ulong AllShards => ulong.MaxValue >> (64 - shardCount);

    /// <summary>All its commands are allowed while loading, and so change no data.</summary>
    public bool MayRunDuringLoad =>
        _steps.TrueForAll(static step => step.Role == StepRole.Answered || step.Command.Has(Traits.Loading));

    public bool HasWrites => _steps.Exists(static step => step.Role != StepRole.Answered && step.Command.Has(Traits.Write));

    /// <summary>Copies the request in, and lays it out by its keys.</summary>
    public void Add(Command command, in Request request, int database, bool resp3, bool keepWhole = false)
    {
        var step = new Step { Command = command, Request = Requests.Add(request), Database = database, Resp3 = resp3 };
        KeyPositions keys = command.Keys;
        if (command.Has(Traits.WholeKeyspace))
            AddOnShards(ref step, AllShards);
        else if (keys.IsSingle)
            AddForKey(ref step, request[keys.First]);
        else if (!keepWhole && MayScatter(command, database) && (request.Count - 1) % keys.Step == 0)
            AddScattered(ref step, request);
        else if (command.Has(Traits.PubSub))
            AddOnShards(ref step, PublishingShard);
        else
            AddOnShards(ref step, ShardsOfKeys(keys, request));
    }

    /// <summary>Adds a step that needs these shards together. With none, it runs on any.</summary>
    public void AddOnShards(ref Step step, ulong shards)
    {
        if (shards == 0)
            shards = Shards == 0 ? 1 : Shards & (0 - Shards);
        IsMultiShard |= !BitOperations.IsPow2(shards);
        Shards |= shards;
        Append(ref step, BitOperations.TrailingZeroCount(shards));
    }

    /// <summary>Adds a step for the reply that was just written to <see cref="Batch.AnsweredPart"/>.</summary>
    public void AddAnswered(bool isSilent)
    {
        var step = new Step { Role = StepRole.Answered, IsSilent = isSilent };
        Append(ref step, shardCount);
        batch.AnsweredPart.EndStep();
    }

    /// <summary>Adds a command that may wait for its keys. It must be the only one.</summary>
    public void AddBlocking(Command command, in Request request, int database, bool resp3)
    {
        Add(command, request, database, resp3);
        _keyPositions.Clear();
        command.Keys.Find(request, _keyPositions);
        foreach (int position in _keyPositions)
            _awaitedKeys.Add(Key.HashOf(request[position]));
    }

    /// <summary>Has one shard's actor run all the steps in order, as steps that share the client's session need.</summary>
    public void KeepTogether() => IsMultiShard = true;

    /// <summary>Whether it may block, or may change a key that a client is blocked on.</summary>
    public bool ConcernsWaiters(KeyInterest interest)
    {
        foreach (ref readonly Step step in Steps)
        {
            bool writes = step.Role != StepRole.Answered && step.Command.Has(Traits.Write | Traits.MayWrite);
            if (writes && (step.KeyHash == 0 || interest.MayContain(step.KeyHash)))
                return true;
        }

        return _awaitedKeys.Count > 0;
    }

    public int ShardOf(ulong keyHash) => Key.ShardOf(keyHash, shardCount);

    public void Clear(int keptBytes)
    {
        _steps.Clear();
        _awaitedKeys.Clear();
        Requests.Clear(keptBytes);
        Shards = 0;
        IsMultiShard = false;
    }

    /// <summary>A request that is checked as it runs, or propagated under another name, must stay whole.</summary>
    private static bool MayScatter(Command command, int database) =>
        command.Scatter != Scatter.Never && database != Step.FromSession && !command.IsRenamed;

    private void AddForKey(ref Step step, ReadOnlySpan<byte> key)
    {
        step.KeyHash = Key.HashOf(key);
        int shard = ShardOf(step.KeyHash);
        Shards |= 1UL << shard;
        Append(ref step, shard);
    }

    private void AddScattered(ref Step step, in Request request)
    {
        int width = step.Command.Keys.Step;
        step.Followers = ((request.Count - 1) / width) - 1;
        step.Role = step.Followers > 0 ? StepRole.Scattered : StepRole.Command;
        for (step.KeyAt = 1; step.KeyAt < request.Count; step.KeyAt += width, step.Followers--)
            AddForKey(ref step, request[step.KeyAt]);
    }

    private ulong ShardsOfKeys(KeyPositions keys, in Request request)
    {
        _keyPositions.Clear();
        keys.Find(request, _keyPositions);
        ulong shards = 0;
        foreach (int position in _keyPositions)
            shards |= 1UL << ShardOf(Key.HashOf(request[position]));
        return shards;
    }

    private void Append(ref Step step, int partIndex)
    {
        // An answer that comes later than its batch, as after BLPOP, is added once the owner has the batch back.
        Debug.Assert(
            batch.Phase == BatchPhase.Planning || (batch.Phase == BatchPhase.Done && step.Role == StepRole.Answered),
            "Only a batch's owner may add to its plan.");
        Part part = batch.PartAt(partIndex);
        step.Part = (byte)partIndex;
        step.Outcome = part.Steps.Count;
        part.Steps.Add(_steps.Count);
        _steps.Add(step);
    }
}
