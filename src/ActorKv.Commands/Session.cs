using System.Collections.Concurrent;
using ActorKv.Commands.Blocking;
using ActorKv.Commands.Messaging;
using ActorKv.Commands.Observation;
using ActorKv.Commands.Transactions;
using ActorKv.Resp;

namespace ActorKv.Commands;

/// <summary>Where a command was given, as ACL LOG shows it.</summary>
internal enum CallSite
{
    TopLevel,
    Multi,

    /// <summary>A queued command, about to run.</summary>
    Exec,
    Lua,
}

/// <summary>What one client's commands leave behind for its later ones.</summary>
internal class Session
{
    private readonly CancellationTokenSource _gone = new();
    private readonly ConcurrentQueue<IPush> _pushes = new();
    private long _pushedBytes;

    public Session() => Subscriptions = new Subscriptions(this);

    public Subscriptions Subscriptions { get; }

    public string Address { get; set; } = "";

    public string Name { get; set; } = "";

    /// <summary>Set from MONITOR on.</summary>
    public Monitors? Monitoring { get; set; }

    /// <summary>Set while the client is blocked on keys.</summary>
    public Waiter? Waiter { get; set; }

    /// <summary>Set once the client has asked for the replication stream, which then takes the place of replies.</summary>
    public IOutputSource? Source { get; set; }

    /// <summary>Asks the client's own thread to look at it.</summary>
    public Action? Wake { get; set; }

    /// <summary>The size of the pushes that the client's thread has not taken yet.</summary>
    public long PushedBytes => Volatile.Read(ref _pushedBytes);

    public int Database { get; set; }

    public bool Resp3 { get; set; }

    public Transaction Transaction { get; } = new();

    public virtual bool NeedsAuthentication => false;

    /// <summary>Whether there is anything that its user may not do.</summary>
    public virtual bool IsRestricted => false;

    public bool UsesTls { get; init; }

    /// <summary>READONLY.</summary>
    public bool ReadsFromReplicas { get; set; }

    /// <summary>The move of slots whose keys this client, another node, brings; 0 for any other client.</summary>
    public long ImportedMove { get; set; }

    /// <summary>CLIENT NO-TOUCH.</summary>
    public bool NoTouch { get; set; }

    /// <summary>CLIENT REPLY OFF.</summary>
    public bool RepliesOff { get; set; }

    /// <summary>CLIENT REPLY SKIP: how many more commands get no reply.</summary>
    public int RepliesToSkip { get; set; }

    /// <summary>Read no more, and close once the replies so far are sent.</summary>
    public bool IsClosing { get; set; }

    public Command? LastCommand { get; set; }

    /// <summary>Cancelled when the client has gone, so that nothing waits on its behalf.</summary>
    public CancellationToken Gone => _gone.Token;

    /// <summary>
    /// Set by a command that answers later, in place of a reply. The client's later commands wait for it.
    /// A command inside a transaction must answer at once.
    /// </summary>
    public Task<Action<ReplyWriter>>? LaterReply { get; set; }

    /// <summary>
    /// Why the client's user may not run this request, as an error without its NOPERM prefix, or null if it may.
    /// A denial is recorded. Any thread may call it.
    /// </summary>
    public virtual string? Forbids(Command command, in Request request, CallSite site) => null;

    /// <summary>Whether this request may read keys that it does not name.</summary>
    public virtual bool MayReadAnyKey(Command command, in Request request) => true;

    /// <summary>Any thread may call it.</summary>
    public void Push(IPush push)
    {
        _pushes.Enqueue(push);
        Interlocked.Add(ref _pushedBytes, push.Size);
        Wake?.Invoke();
    }

    public IPush? TakePush()
    {
        if (_pushes.TryDequeue(out IPush? push))
            Interlocked.Add(ref _pushedBytes, -push.Size);
        return push;
    }

    /// <summary>A later reply that says nothing, after which the client's request is looked at again.</summary>
    public async Task<Action<ReplyWriter>> RetryAfter(Task wait)
    {
        await wait.WaitAsync(Gone).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return _ =>
        {
            IsClosing |= Gone.IsCancellationRequested;

            // CLIENT REPLY SKIP is meant for the request, and this empty reply is about to use it up.
            if (RepliesToSkip > 0)
                RepliesToSkip++;
        };
    }

    /// <summary>Drops the transaction, the watches and the subscriptions. Not while a batch is in flight.</summary>
    public virtual void ReleaseState()
    {
        Transaction.Discard();
        Subscriptions.Clear();
        Monitoring?.Remove(this);
    }

    public void Leave() => _gone.Cancel();
}
