using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Commands.Blocking;

/// <summary>
/// What a command would wait for, having found nothing. The reply that it has written is the one for a time-out.
/// A <paramref name="Timeout"/> of 0 milliseconds is for ever.
/// </summary>
internal sealed record Wait(ValueKind Kind, int FirstKeyAt, int KeyCount, long Timeout)
{
    /// <summary>Also run the command again when a key goes or changes its type.</summary>
    public bool WakesOnRemoval { get; init; }

    /// <summary>The request to run when a key changes, where that is not the one that came. Its keys are at the same positions.</summary>
    public Request? RetryAs { get; init; }
}

/// <summary>A blocked client's command, which is run again whenever one of its keys changes.</summary>
internal sealed class Waiter : IDelivery
{
    private readonly RequestList _request = new();
    private readonly TaskCompletionSource<Action<ReplyWriter>> _answer = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly CancellationTokenSource _interrupted = new();

    /// <summary>Takes over the command that the context has just run, and its reply.</summary>
    public Waiter(CommandContext context, Wait wait, ReadOnlySpan<byte> timeoutReply)
    {
        (Wait, Command, Database, Session) = (wait, context.Command, context.Database, context.Session);
        _request.Add(wait.RetryAs ?? context.Args);
        Reply.Resp3 = context.Reply.Resp3;
        Reply.Buffer.Append(timeoutReply);
    }

    public Wait Wait { get; }

    public Command Command { get; }

    public Request Request => _request[0];

    public int Database { get; }

    public Session Session { get; }

    /// <summary>The time-out's reply, until the command has been served.</summary>
    public ReplyWriter Reply { get; set; } = new();

    /// <summary>Its place in each key's queue; empty once it waits no more.</summary>
    public List<LinkedListNode<Waiter>> Places { get; } = [];

    public Task<Action<ReplyWriter>> Answer => _answer.Task;

    public CancellationToken Interrupted => _interrupted.Token;

    /// <summary>The error to answer with in place of the time-out's reply.</summary>
    public string? InterruptError { get; private set; }

    /// <summary>CLIENT UNBLOCK. Any thread may call it.</summary>
    public void Interrupt(string? error)
    {
        InterruptError = error;
        _interrupted.Cancel();
    }

    public void Deliver(string? notDurable) => _answer.SetResult(notDurable is not null && Command.Has(Write)
        ? reply => reply.Error(Errors.NotDurable(notDurable))
        : reply => reply.Buffer.Append(Reply.Buffer.Span));
}
