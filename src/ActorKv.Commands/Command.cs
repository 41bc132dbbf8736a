using ActorKv.Commands.Messaging;
using ActorKv.Resp;

namespace ActorKv.Commands;

internal delegate void Handler(CommandContext context);

/// <summary>What a command is. The first group is shown by COMMAND, under Redis's names.</summary>
[Flags]
internal enum Traits
{
    None = 0,
    Write = 1 << 0,
    ReadOnly = 1 << 1,
    DenyOom = 1 << 2,
    Admin = 1 << 3,
    NoScript = 1 << 4,
    Loading = 1 << 5,
    Stale = 1 << 6,
    Fast = 1 << 7,
    NoAuth = 1 << 8,
    NoMulti = 1 << 9,

    /// <summary>May call <see cref="CommandContext.WaitFor"/>.</summary>
    Blocking = 1 << 10,
    PubSub = 1 << 11,

    /// <summary>Changes no key, yet counts as a write: it sends a message, or stores a result as PFCOUNT does.</summary>
    MayReplicate = 1 << 12,

    /// <summary>Is not refused with BUSY while a script runs for too long.</summary>
    AllowBusy = 1 << 13,

    /// <summary>Its reply has no fixed order. Redis sorted such replies for a script that it propagated as source.</summary>
    Unordered = 1 << 14,

    /// <summary>In the ACL category of that name, as every <see cref="Admin"/> command is.</summary>
    Dangerous = 1 << 16,

    /// <summary>Needs every shard.</summary>
    WholeKeyspace = 1 << 17,

    /// <summary>Needs no shard, and touches only its own connection's state: it runs as soon as it is read.</summary>
    Local = 1 << 18,

    /// <summary>Runs after the connection's earlier commands have finished, and before its later ones start.</summary>
    Alone = 1 << 19,

    /// <summary>
    /// Empties databases. It is always propagated, in a frame of its own, so that it can be cut out with an editor.
    /// </summary>
    Flush = 1 << 20,

    /// <summary>Runs at once even after MULTI.</summary>
    NotQueued = 1 << 21,

    /// <summary>Allowed for a RESP2 client that has subscriptions.</summary>
    WhileSubscribed = 1 << 22,

    /// <summary>Runs other commands, which may write.</summary>
    MayWrite = 1 << 23,

    /// <summary>Runs in any phase of the node while a script does, since the phase may be waiting for that script.</summary>
    EndsScript = 1 << 24,

    /// <summary>Leaves its keys' idle time and frequency alone.</summary>
    NotAUse = 1 << 29,

    /// <summary>May store far more bytes than its request holds.</summary>
    Inflates = 1 << 30,
}

/// <summary>The family that a command belongs to: its ACL category and its heading in the docs.</summary>
internal enum Family
{
    Server,
    Connection,
    Transaction,
    Keyspace,
    String,
    List,
    Hash,
    Set,
    SortedSet,
    Stream,
    Bitmap,
    HyperLogLog,
    Geo,
    PubSub,
    Scripting,
}

/// <summary>How the replies join when a command is run key by key on each key's own shard.</summary>
internal enum Scatter
{
    /// <summary>The command needs its keys together.</summary>
    Never,

    /// <summary>Each reply is 0 or 1.</summary>
    Sum,

    /// <summary>Each reply is an array of one.</summary>
    Concatenate,

    /// <summary>All replies are the same.</summary>
    Same,
}

/// <summary>One row of the command table. A negative arity is a least count; either counts the name.</summary>
internal sealed class Command(string name, int arity, Traits traits, KeyPositions keys, Handler? handler)
{
    /// <summary>In lower case; <c>config|get</c> for a subcommand.</summary>
    public string Name => name;

    public int Arity => arity;

    public Traits Traits => traits;

    public KeyPositions Keys => keys;

    /// <summary>Null for a command that only holds subcommands.</summary>
    public Handler? Handler => handler;

    public Scatter Scatter { get; init; }

    /// <summary>
    /// What it does with its first key. A row that does not say gets the most that its traits allow, so a new command is never
    /// open to more users than it should be.
    /// </summary>
    public KeyFlags KeyFlags
    {
        get => field != 0 ? field : Has(Traits.ReadOnly) ? RO | Reveals : RW | Reveals | Updates;
        init;
    }

    /// <summary>What it does with its other keys; the same, unless the row says.</summary>
    public KeyFlags OtherKeyFlags
    {
        get => field != 0 ? field : KeyFlags;
        init;
    }

    /// <summary>Where options decide the first key's flags. <see cref="KeyFlags"/> is then the most they may ask for.</summary>
    public Func<Request, KeyFlags>? KeyFlagsOfRequest { get; init; }

    public ChannelArguments? Channels { get; init; }

    /// <summary>Its ACL categories in place of its family's. Those that follow from its traits are added.</summary>
    public IReadOnlyList<string>? Categories { get; init; }

    public IReadOnlyList<Command> Subcommands { get; init; } = [];

    /// <summary>Set by the table.</summary>
    public Family Family { get; set; }

    /// <summary>Its place among the commands and subcommands; set by the table.</summary>
    public int Number { get; set; }

    /// <summary>The command that holds this subcommand; set by the table.</summary>
    public Command? Container { get; set; }

    /// <summary>Requests may call it by another name; set by the table.</summary>
    public bool IsRenamed { get; set; }

    /// <summary>For CLIENT PAUSE and read-only scripts.</summary>
    public bool CountsAsWrite => Has(Traits.Write | Traits.MayReplicate);

    public bool Has(Traits any) => (traits & any) != 0;

    public KeyFlags FirstKeyFlags(in Request request) => KeyFlagsOfRequest?.Invoke(request) ?? KeyFlags;

    public bool Accepts(in Request request) => arity < 0 ? request.Count >= -arity : request.Count == arity;
}

internal sealed record CommandGroup(Family Family, IReadOnlyList<Command> Commands);
