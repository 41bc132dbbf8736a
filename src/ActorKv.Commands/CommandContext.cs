using System.Diagnostics;
using System.Numerics;
using ActorKv.Commands.Blocking;
using ActorKv.Commands.Messaging;
using ActorKv.Commands.Observation;
using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Commands;

/// <summary>
/// All that a handler sees: its arguments, the keyspace as one whole, and its reply. A handler that changes something
/// has its request logged as it came, unless it calls <see cref="Log"/> to say what it did in other words.
/// </summary>
internal sealed class CommandContext(Shard[] shards, SharedState? shared = null) : Operation
{
    private const string TakenMessage = "A command touches only shards that its context still holds.";

    private Request _args;
    private ulong _heldShards;
    private ulong _firstKeyHash;
    private Session? _outerSession;
    private bool _logged;
    private long _changesBefore;

    public ref readonly Request Args => ref _args;

    public Command Command { get; private set; } = null!;

    public ReplyWriter Reply { get; set; } = new();

    public EffectLog Effects { get; set; } = new();

    /// <summary>Only commands that are <see cref="Traits.Local"/> or <see cref="Traits.Alone"/> may touch it.</summary>
    public Session Session { get; set; } = null!;

    /// <summary>The client whose request is running, also within a script, which has a session of its own. Null in a replay.</summary>
    public Session? Caller => IsInner ? _outerSession : Session;

    /// <summary>The selected database.</summary>
    public int Database { get; set; }

    public int DatabaseCount => shards[0].Databases.Length;

    /// <summary>The <c>proto-max-bulk-len</c> setting, which also bounds a string that commands build up.</summary>
    public int MaxStringLength { get; set; } = 512 << 20;

    /// <summary>The error for a write by the running script, or null if it may write. It holds to the script's end.</summary>
    public string? ScriptWriteRefusal { get; set; }

    public Counters Counters { get; } = new();

    /// <summary>The commands that scripts have called.</summary>
    public CommandTally InnerCalls { get; } = new();

    public SharedState Shared { get; } = shared ?? new SharedState();

    /// <summary>Whether the running command was called by another, such as a script.</summary>
    public bool IsInner { get; private set; }

    /// <summary>What the latest command would wait for. In a transaction or a script nothing waits, and its reply stands.</summary>
    public Wait? Wait { get; private set; }

    /// <summary>Whether the latest command to fail did so by a <see cref="ConflictException"/>.</summary>
    public bool HasFailedByConflict { get; private set; }

    /// <summary>Whether memory was over <c>maxmemory</c>, with nothing to evict, when the client's request began.</summary>
    public bool IsOutOfMemory { get; set; }

    /// <summary>FLUSHALL has run, perhaps within a script, so the snapshot must be replaced. The node clears this.</summary>
    public bool HasFlushedAll { get; set; }

    /// <summary>For commands that are <see cref="Traits.WholeKeyspace"/>.</summary>
    public ReadOnlySpan<Shard> Shards
    {
        get
        {
            if (BitOperations.PopCount(_heldShards) != shards.Length)
                throw NotHeld();
            Debug.Assert(AreAllStillHeld(), TakenMessage);
            return shards;
        }
    }

    /// <summary>Takes charge of a set of shards, which no other thread may be using.</summary>
    public void Acquire(ulong shardMask)
    {
        _heldShards = shardMask;
        for (; shardMask != 0; shardMask &= shardMask - 1)
            shards[BitOperations.TrailingZeroCount(shardMask)].Operation = this;
    }

    /// <summary>Runs one command, and returns whether it succeeded. The hash of argument 1 may be given if known, or else 0.</summary>
    public bool Run(Command command, in Request request, ulong firstKeyHash = 0)
    {
        Command = command;
        _args = command.IsRenamed ? request.WithName(command.Container?.Name ?? command.Name) : request;
        _firstKeyHash = firstKeyHash;
        _logged = false;
        _changesBefore = Changes;
        Wait = null;
        int replyStart = Reply.Buffer.Length;
        string? error = null;
        bool isConflict = false;
        try
        {
            command.Handler!(this);
            if (Reply.Overflowed)
                error = Errors.ReplyTooLarge;
        }
        catch (CommandException expected)
        {
            error = expected.Message;
            isConflict = expected is ConflictException;
        }

        bool isFlush = error is null && command.Has(Traits.Flush);
        bool logsRequest = isFlush || (!_logged && Changes != _changesBefore);
        if (logsRequest && (IsInner || command.IsRenamed))
            Effects.AddCopy(Database, _args.Bytes, isFlush);
        else if (logsRequest)
            Effects.AddRequest(Database, isFlush);
        if (error is null)
            return true;

        HasFailedByConflict = isConflict;
        Reply.Rewind(replyStart);
        Reply.Error(error);
        return false;
    }

    /// <summary>Runs a script's command, which shows in MONITOR and the statistics.</summary>
    public bool RunInner(Command command, in Request request, int database, ReplyWriter reply, Session session)
    {
        if (IsReplay)
            return RunUnobserved(command, request, database, reply, session);
        if (!Shared.Monitors.IsEmpty)
            Shared.Monitors.Show(this, command, request, database, "lua");

        long start = Shared.Clock.GetTimestamp();
        bool succeeded = RunUnobserved(command, request, database, reply, session);
        InnerCalls.CountCall(command, Shared.Clock.GetTimestamp() - start);
        if (!succeeded)
            InnerCalls.CountFailure(command);
        return succeeded;
    }

    /// <summary>Runs a command from within another, or on another client's behalf. Its effects stand for the outer command's.</summary>
    public bool RunUnobserved(Command command, in Request request, int database, ReplyWriter reply, Session session)
    {
        _outerSession = Caller;
        var outer = (Command, _args, _firstKeyHash, _changesBefore, Database, Reply, Session, IsInner);
        Database = database;
        Reply = reply;
        Session = session;
        IsInner = true;
        bool succeeded = Run(command, request);
        (Command, _args, _firstKeyHash, _changesBefore, Database, Reply, Session, IsInner) = outer;
        _logged = true;
        return succeeded;
    }

    /// <summary>Call after writing the reply for no wait. The command is run again when one of the keys changes.</summary>
    public void WaitFor(Wait wait) => Wait = wait;

    public void Deliver(IDelivery delivery) => Effects.Deliveries.Add(delivery);

    /// <summary>The key named by an argument.</summary>
    public Cell Open(int argument) => Open(KeyAt(argument), Database);

    /// <summary>The key named by an argument, which must be absent or of this kind.</summary>
    public Cell Open(int argument, ValueKind kind)
    {
        Cell cell = Open(argument);
        if (cell.Exists && cell.Kind != kind)
            throw new ConflictException(Errors.WrongType);
        return cell;
    }

    public Cell Open(in Key key, int database)
    {
        Cell cell = OpenUncounted(key, database);
        if (Command.Has(Traits.ReadOnly))
            CountRead(ref cell);
        if (!Command.Has(Traits.NotAUse) && Session is not { NoTouch: true })
            cell.Touch();
        return cell;
    }

    /// <summary>Counts as no hit or miss, so it may be used between commands.</summary>
    public Cell OpenUncounted(in Key key, int database)
    {
        int shard = Key.ShardOf(key.Hash, shards.Length);
        if ((_heldShards & (1UL << shard)) == 0)
            throw NotHeld();
        Debug.Assert(shards[shard].Operation == this, TakenMessage);
        return shards[shard].Databases[database].Open(key);
    }

    public Key KeyAt(int argument) =>
        argument == 1 && _firstKeyHash != 0 ? new Key(_args.Segment(1), _firstKeyHash) : new Key(_args.Segment(argument));

    /// <summary>Starts a command for the AOF, in place of the request. The count leaves out the name.</summary>
    public EffectWriter Log(ReadOnlySpan<byte> name, long arguments)
    {
        _logged = true;
        return Effects.Add(Database, name, arguments);
    }

    /// <summary>Sets how many changes this command counts as, where that is not one for each change to a cell.</summary>
    public void CountChanges(long count) => Changes = _changesBefore + count;

    /// <summary>Whether a new expiry time means that the key goes at once.</summary>
    public bool HasPassed(long time) => time <= Now && !IsReplay;

    /// <summary>Counts a hit or a miss for a key that a writing command reads, as <c>Open</c> does for a read-only one.</summary>
    public Cell AsRead(Cell cell)
    {
        if (!Command.Has(Traits.ReadOnly))
            CountRead(ref cell);
        return cell;
    }

    public override void OnCreated(int database, ReadOnlySpan<byte> key) => this.Notify(KeyEvents.New, "new"u8, key, database);

    public override void OnExpired(int database, ReadOnlySpan<byte> key)
    {
        Counters.Expired++;
        Effects.Add(database, "DEL"u8, 1).With(key);
        this.Notify(KeyEvents.Expired, "expired"u8, key, database);
    }

    public override void OnFieldsExpired(int database, ReadOnlySpan<byte> key, List<byte[]> fields, bool wereLast)
    {
        Counters.ExpiredFields += fields.Count;
        EffectWriter effect = Effects.Add(database, "HDEL"u8, 1 + fields.Count).With(key);
        foreach (byte[] field in fields)
            effect.With(field);
        this.Notify(KeyEvents.Hash, "hexpired"u8, key, database);
        if (wereLast)
            this.Notify(KeyEvents.Generic, "del"u8, key, database);
    }

    private void CountRead(ref Cell cell)
    {
        if (cell.Exists)
        {
            Counters.Hits++;
            return;
        }

        Counters.Misses++;
        this.Notify(KeyEvents.Miss, "keymiss"u8, cell.Key.Bytes, cell.Database.Number);
    }

    private bool AreAllStillHeld()
    {
        foreach (Shard shard in shards)
        {
            if (shard.Operation != this)
                return false;
        }

        return true;
    }

    private InvalidOperationException NotHeld() => new($"{Command.Name} reached a shard that its row in the table does not name.");
}

/// <summary>One context's share of INFO's statistics. Other threads read it without a lock.</summary>
internal sealed class Counters
{
    public long Hits { get; set; }

    public long Misses { get; set; }

    public long Expired { get; set; }

    public long ExpiredFields { get; set; }

    public long Evicted { get; set; }
}
