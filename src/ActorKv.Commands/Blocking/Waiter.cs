using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Commands.Blocking;

/// <summary>
/// What a command would wait for, having found nothing. The reply that it has written stands where it may not wait;
/// a time-out is answered with a null array. A <paramref name="Timeout"/> of 0 milliseconds is for ever.
/// </summary>
internal sealed record Wait(ValueKind Kind, int FirstKeyAt, int KeyCount, long Timeout)
{
    /// <summary>Also run the command again when a key goes or changes its type.</summary>
    public bool WakesOnRemoval { get; init; }

    /// <summary>
    /// The request to run when a key changes, where that is not the one that came. Its keys are at the same positions.
    /// </summary>
    public Request? RetryAs { get; init; }
}

/// <summary>A blocked client's command, which is run again whenever one of its keys changes.</summary>
internal sealed class Waiter : IDelivery
{
    private readonly RequestList _request = new();
    private readonly TaskCompletionSource<Action<ReplyWriter>> _answer = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>Takes over the command that the context has just run.</summary>
    public Waiter(CommandContext context, Wait wait)
    {
        Wait = wait;
        Command = context.Command;
        Database = context.Database;
        Session = context.Session;
        _request.Add(wait.RetryAs ?? context.Args);
        Reply.Resp3 = context.Reply.Resp3;
    }

    public Wait Wait { get; }

    public Command Command { get; }

    public Request Request => _request[0];

    public int Database { get; }

    public Session Session { get; }

    /// <summary>Empty until the wait has ended.</summary>
    public ReplyWriter Reply { get; } = new();

    /// <summary>Its place in each key's queue; empty once it waits no more.</summary>
    public List<LinkedListNode<Waiter>> Places { get; } = [];

    public Task<Action<ReplyWriter>> Answer => _answer.Task;

    /// <summary>The command has run to its end, so its reply counts only if its write is durable.</summary>
    public bool IsServed { get; set; }

    public void Deliver(DeliveryErrors errors) => _answer.SetResult(
        IsServed && (Command.Has(Write) ? errors.OfWrite : errors.OfRead) is { } error
            ? reply => reply.Error(error)
            : reply => reply.Buffer.Append(Reply.Buffer.Span));
}
