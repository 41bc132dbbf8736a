using ActorKv.Commands.Transactions;
using ActorKv.Resp;

namespace ActorKv.Commands;

/// <summary>What one client's commands leave behind for its later ones.</summary>
internal class Session
{
    private readonly CancellationTokenSource _gone = new();

    public int Database { get; set; }

    public bool Resp3 { get; set; }

    public Transaction Transaction { get; } = new();

    public virtual bool NeedsAuthentication => false;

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

    public void Leave() => _gone.Cancel();
}
