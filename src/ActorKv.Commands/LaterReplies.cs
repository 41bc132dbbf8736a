using ActorKv.Resp;

namespace ActorKv.Commands;

/// <summary>For a command whose work another actor finishes.</summary>
internal static class LaterReplies
{
    /// <summary>
    /// Answers OK once the work is done, so that the client's next request finds it in effect. A transaction runs on a shard and
    /// can't wait, so there the reply to EXEC waits instead.
    /// </summary>
    public static void OkAfter(this CommandContext context, Task work)
    {
        Session session = context.Session;
        if (session.Transaction.IsRunning)
            session.Transaction.FollowUp = Task.WhenAll(session.Transaction.FollowUp ?? Task.CompletedTask, work);
        if (session.Transaction.IsRunning || work.IsCompleted)
            context.Reply.Ok();
        else
            session.LaterReply = Answer(work);
    }

    private static async Task<Action<ReplyWriter>> Answer(Task work)
    {
        await work;
        return static reply => reply.Ok();
    }
}
