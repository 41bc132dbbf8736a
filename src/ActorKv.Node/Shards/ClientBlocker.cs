using ActorKv.Commands;
using ActorKv.Commands.Blocking;
using ActorKv.Node.Ordering;
using ActorKv.Resp;

namespace ActorKv.Node.Shards;

/// <summary>
/// Turns a command that found nothing into a wait, and ends the wait when its time is up or its client has gone.
/// </summary>
internal sealed class ClientBlocker(Sequencer sequencer, TimeProvider clock)
{
    /// <summary>
    /// The context holds every shard, and has just written the command's reply from <paramref name="replyStart"/> on.
    /// </summary>
    public void Block(CommandContext context, Wait wait, int replyStart)
    {
        var waiter = new Waiter(context, wait);
        context.Reply.Rewind(replyStart);
        context.Shared.Blocked.Add(waiter);
        context.Session.LaterReply = AnswerFor(waiter);
        context.Session.Waiter = waiter;
    }

    private async Task<Action<ReplyWriter>> AnswerFor(Waiter waiter)
    {
        using (var alarm = new Alarm(clock, waiter.Wait.Timeout, waiter.Session.Gone))
            await ((Task)waiter.Answer.WaitAsync(alarm.Token)).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        // Giving up takes a place in the order like any command, so an element is either handed over or left, never both.
        if (!waiter.Answer.IsCompleted)
            _ = sequencer.RunOnAllShards(context => context.Shared.Blocked.GiveUp(context, waiter));
        return await waiter.Answer.ConfigureAwait(false);
    }
}
