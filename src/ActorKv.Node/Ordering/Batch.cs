using System.Numerics;
using System.Runtime.InteropServices;
using ActorKv.Commands;
using ActorKv.Commands.Blocking;
using ActorKv.Keyspace;
using ActorKv.Node.Clients;
using ActorKv.Node.Memory;
using ActorKv.Resp;

namespace ActorKv.Node.Ordering;

internal interface IBatchOwner
{
    /// <summary>The batch has run, and is as durable as the policy asks. Called on any thread; it must not block.</summary>
    void Completed(Batch batch);
}

/// <summary>
/// Commands from one source, laid out as steps on shards. It takes one place in the node's order, and is reused.
/// One party touches it at a time, except that each shard fills its own part.
/// </summary>
internal sealed class Batch(int shardCount) : IJournalEntry
{
    private const int KeptBytes = 2 << 20;

    // On two shards a later message could look for listeners first, and a new subscriber would see a gap.
    private const ulong PublishingShard = 1;

    private readonly List<Step> _steps = [];
    private readonly List<int> _keyPositions = [];
    private readonly Part?[] _parts = new Part?[shardCount + 1];
    private int _unfinishedParts;

    public IBatchOwner Owner { get; set; } = null!;

    public Session Session { get; set; } = null!;

    public RequestList Requests { get; } = new();

    public Span<Step> Steps => CollectionsMarshal.AsSpan(_steps);

    /// <summary>The shards that take part, one bit each.</summary>
    public ulong Shards { get; private set; }

    /// <summary>Some step needs several shards at once, so the last of them to arrive runs all the steps.</summary>
    public bool IsMultiShard { get; set; }

    /// <summary>The hashes of the keys that its one command may wait for; empty for any other batch.</summary>
    public List<ulong> AwaitedKeys { get; } = [];

    /// <summary>It holds every shard, so that it can serve clients that are blocked on the keys it changes.</summary>
    public bool ServesWaiters { get; private set; }

    /// <summary>The limit that it runs under, if there is one.</summary>
    public MemoryLimit? MemoryLimit { get; private set; }

    public long ReservedBytes { get; set; }

    /// <summary>It holds every shard, so that it can make room before each request.</summary>
    public bool MindsMemory { get; private set; }

    public bool HasDeliveries { get; set; }

    public bool IsReplay { get; init; }

    /// <summary>A replay that is logged, waits for holds and serves blocked readers, as a client's batch does.</summary>
    public bool IsFromPrimary { get; init; }

    public bool IsFromFile => IsReplay && !IsFromPrimary;

    /// <summary>A batch of a replica's own, which must leave expired keys to the primary.</summary>
    public bool IsOnReplica { get; set; }

    /// <summary>It runs between the loader's batches, and so must neither expire nor evict a key.</summary>
    public bool IsDuringLoad { get; set; }

    /// <summary>It is a client's, and all its commands are allowed while loading: they change no data.</summary>
    public bool MayRunDuringLoad => !IsReplay
        && _steps.TrueForAll(static step => step.Role == StepRole.Answered || step.Command.Has(Traits.Loading));

    /// <summary>Its writes were planned before the node became a read-only replica.</summary>
    public bool RefusesWrites { get; private set; }

    /// <summary>Null while there is no replication stream.</summary>
    public IStreamFeed? Feed { get; set; }

    /// <summary>The stream's offset after this batch's bytes; 0 if it has added none.</summary>
    public long StreamEnd { get; set; }

    /// <summary>The end of the writes in the stream that this batch made or may have seen.</summary>
    public long SeenEnd { get; set; }

    /// <summary>The place in the journal's order; 0 while the AOF is off.</summary>
    public long Number { get; set; }

    /// <summary>A timestamp, from the sequencer until the batch has been measured. Zero while telemetry is off.</summary>
    public long SubmittedAt { get; set; }

    /// <summary>The time that all its commands see, in Unix milliseconds.</summary>
    public long Now { get; set; }

    /// <summary>The step of an EXEC that a watched key stopped, or -1.</summary>
    public int AbortedTransaction { get; set; } = -1;

    /// <summary>Null for the node's own work.</summary>
    public OutputBudget? Budget { get; init; }

    /// <summary>Its replies outgrew the budget and are gone, so its client must be closed. Its writes still run.</summary>
    public bool LostReplies { get; set; }

    public bool HasErrors { get; set; }

    public bool FlushedAll { get; set; }

    /// <summary>Why the AOF, or enough replicas, could not take this batch's writes.</summary>
    public string? NotDurable { get; set; }

    public ulong AllShards => ulong.MaxValue >> (64 - shardCount);

    /// <summary>The part after the shards' own holds the replies given while planning.</summary>
    public Part AnsweredPart => PartAt(shardCount);

    public bool HasEffects
    {
        get
        {
            for (ulong left = Shards; left != 0; left &= left - 1)
            {
                if (PartAt(BitOperations.TrailingZeroCount(left)).Effects.Count > 0)
                    return true;
            }

            return false;
        }
    }

    public Part PartAt(int index) => _parts[index] ??= new Part(this);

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

    /// <summary>Adds a step for the reply that was just written to <see cref="AnsweredPart"/>.</summary>
    public void AddAnswered(bool isSilent)
    {
        var step = new Step { Role = StepRole.Answered, IsSilent = isSilent };
        Append(ref step, shardCount);
        AnsweredPart.EndStep();
    }

    /// <summary>Adds a command that may wait for its keys. It must be the only one.</summary>
    public void AddBlocking(Command command, in Request request, int database, bool resp3)
    {
        Add(command, request, database, resp3);
        _keyPositions.Clear();
        command.Keys.Find(request, _keyPositions);
        foreach (int position in _keyPositions)
            AwaitedKeys.Add(Key.HashOf(request[position]));
    }

    /// <summary>Makes this take every shard if it may block, or may change a key that a client is blocked on.</summary>
    public void WidenFor(KeyInterest interest)
    {
        ServesWaiters = AwaitedKeys.Count > 0;
        foreach (ref readonly Step step in Steps)
        {
            if (step.Role != StepRole.Answered && step.Command.Has(Traits.Write | Traits.MayWrite))
                ServesWaiters |= step.KeyHash == 0 || interest.MayContain(step.KeyHash);
        }

        if (ServesWaiters)
            (Shards, IsMultiShard) = (AllShards, true);
    }

    /// <summary>Makes this take every shard unless it surely fits. Evicting a key may then end a client's wait.</summary>
    public void WidenFor(MemoryLimit limit, bool hasWaiters)
    {
        MemoryLimit = limit;
        MindsMemory = !limit.Reserve(this);
        if (MindsMemory)
            (Shards, IsMultiShard, ServesWaiters) = (AllShards, true, hasWaiters);
    }

    /// <summary>Only a multi-shard batch can refuse a request whole.</summary>
    public void RefuseWrites()
    {
        foreach (ref Step step in Steps)
        {
            RefusesWrites |= step.Role != StepRole.Answered && step.Command.Has(Traits.Write);
            step.WritesAdmitted = false;
        }

        IsMultiShard |= RefusesWrites;
    }

    /// <summary>The batch is as durable here as the policy asks.</summary>
    public void Complete()
    {
        if (StreamEnd > 0)
            Feed!.Publish(StreamEnd);
        if (SeenEnd == 0 || !Feed!.DefersReply(this))
            HandBack();
    }

    /// <summary>Hands out what the batch has for other clients, in the order of its steps, and gives it back to its owner.</summary>
    public void HandBack()
    {
        foreach (ref readonly Step step in HasDeliveries ? Steps : [])
        {
            foreach (IDelivery delivery in PartAt(step.Part).DeliveriesOf(step.Outcome))
                delivery.Deliver(NotDurable);
        }

        Owner.Completed(this);
    }

    public int ShardOf(ulong keyHash) => Key.ShardOf(keyHash, shardCount);

    public void ExpectParts() => _unfinishedParts = BitOperations.PopCount(Shards);

    /// <summary>True for the last shard to call it.</summary>
    public bool CountPart() => Interlocked.Decrement(ref _unfinishedParts) == 0;

    public void Clear()
    {
        for (; Shards != 0; Shards &= Shards - 1)
            PartAt(BitOperations.TrailingZeroCount(Shards)).Clear(KeptBytes);
        _parts[shardCount]?.Clear(KeptBytes);
        _steps.Clear();
        Requests.Clear(KeptBytes);
        AwaitedKeys.Clear();
        IsMultiShard = HasErrors = LostReplies = FlushedAll = ServesWaiters = HasDeliveries = false;
        (AbortedTransaction, NotDurable) = (-1, null);
        (MemoryLimit, MindsMemory, RefusesWrites, StreamEnd, SeenEnd) = (null, false, false, 0, 0);
    }

    /// <summary>A request that is checked as it runs, or logged under another name, must stay whole.</summary>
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
        Part part = PartAt(partIndex);
        (step.Part, step.Outcome) = ((byte)partIndex, part.Steps.Count);
        part.Steps.Add(_steps.Count);
        _steps.Add(step);
    }
}
