using System.Numerics;
using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Commands;

/// <summary>
/// All that a handler sees: its arguments, the keyspace as one whole, and its reply. A handler that changes something
/// has its request logged as it came, unless it calls <see cref="Log"/> to say what it did in other words.
/// </summary>
internal sealed class CommandContext(Shard[] shards) : Operation
{
    private Request _args;
    private ulong _heldShards;
    private ulong _firstKeyHash;
    private bool _logged;
    private long _changesBefore;

    public ref readonly Request Args => ref _args;

    public Command Command { get; private set; } = null!;

    public ReplyWriter Reply { get; set; } = new();

    public EffectLog Effects { get; set; } = new();

    /// <summary>Only commands that are <see cref="Traits.Local"/> or <see cref="Traits.Alone"/> may touch it.</summary>
    public Session Session { get; set; } = null!;

    /// <summary>The selected database.</summary>
    public int Database { get; set; }

    public int DatabaseCount => shards[0].Databases.Length;

    /// <summary>The <c>proto-max-bulk-len</c> setting, which also bounds a string that commands build up.</summary>
    public int MaxStringLength { get; set; } = 512 << 20;

    public Counters Counters { get; } = new();

    /// <summary>For commands that are <see cref="Traits.WholeKeyspace"/>.</summary>
    public ReadOnlySpan<Shard> Shards =>
        BitOperations.PopCount(_heldShards) == shards.Length ? shards : throw NotHeld();

    /// <summary>Takes charge of a set of shards, which no other thread may be using.</summary>
    public void Hold(ulong shardMask)
    {
        _heldShards = shardMask;
        for (; shardMask != 0; shardMask &= shardMask - 1)
            shards[BitOperations.TrailingZeroCount(shardMask)].Operation = this;
    }

    /// <summary>Runs one command, and returns whether it succeeded. The hash of argument 1 may be given if known, or else 0.</summary>
    public bool Run(Command command, in Request request, ulong firstKeyHash = 0)
    {
        Command = command;
        _args = request;
        (_firstKeyHash, _logged, _changesBefore) = (firstKeyHash, false, Changes);
        int replyStart = Reply.Buffer.Length;
        string? error = null;
        try
        {
            command.Handler!(this);
            if (Reply.Overflowed)
                error = Errors.ReplyTooLarge;
        }
        catch (CommandException expected)
        {
            error = expected.Message;
        }

        bool isFlush = error is null && command.Has(Traits.Flush);
        if (isFlush || (!_logged && Changes != _changesBefore))
            Effects.AddRequest(Database, isFlush);
        if (error is null)
            return true;

        Reply.Rewind(replyStart);
        Reply.Error(error);
        return false;
    }

    /// <summary>The key named by an argument.</summary>
    public Cell Open(int argument) => Open(KeyAt(argument), Database);

    /// <summary>The key named by an argument, which must be absent or of this kind.</summary>
    public Cell Open(int argument, ValueKind kind)
    {
        Cell cell = Open(argument);
        if (cell.Exists && cell.Kind != kind)
            throw new CommandException(Errors.WrongType);
        return cell;
    }

    public Cell Open(in Key key, int database)
    {
        Cell cell = OpenUncounted(key, database);
        if (Command.Has(Traits.ReadOnly))
            _ = cell.Exists ? Counters.Hits++ : Counters.Misses++;
        return cell;
    }

    /// <summary>Counts as no hit or miss, so it may be used between commands.</summary>
    public Cell OpenUncounted(in Key key, int database)
    {
        int shard = Key.ShardOf(key.Hash, shards.Length);
        if ((_heldShards & (1UL << shard)) == 0)
            throw NotHeld();
        return shards[shard].Databases[database].Open(key);
    }

    public Key KeyAt(int argument) =>
        argument == 1 && _firstKeyHash != 0 ? new Key(_args.Segment(1), _firstKeyHash) : new Key(_args.Segment(argument));

    /// <summary>Starts a command for the log, in place of the request. The count leaves out the name.</summary>
    public EffectWriter Log(ReadOnlySpan<byte> name, long arguments)
    {
        _logged = true;
        return Effects.Add(Database, name, arguments);
    }

    /// <summary>Sets how many changes this command counts as, where that is not one for each change to a cell.</summary>
    public void CountChanges(long count) => Changes = _changesBefore + count;

    /// <summary>Whether a new expiry time means that the key goes at once.</summary>
    public bool HasPassed(long time) => time <= Now && !IsReplay;

    public override void OnExpired(int database, ReadOnlySpan<byte> key)
    {
        Counters.Expired++;
        Effects.Add(database, "DEL"u8, 1).With(key);
    }

    private InvalidOperationException NotHeld() => new($"{Command.Name} reached a shard that its row in the table does not name.");
}

/// <summary>One context's share of INFO's statistics. Other threads read it without a lock.</summary>
internal sealed class Counters
{
    public long Hits { get; set; }

    public long Misses { get; set; }

    public long Expired { get; set; }
}
