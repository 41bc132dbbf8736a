using ActorKv.Node.Dispatch;
using Akka.Actor;

namespace ActorKv.Node.Aof;

/// <summary>Does the journal's slow disk work on a thread of its own, so that writes go on during a sync.</summary>
internal sealed class SyncActor(NodeEnvironment environment) : VitalActor(environment)
{
    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case Sync sync:
                OnSync(sync);
                break;
            case Retire retire:
                OnRetire(retire);
                break;
            default:
                Unhandled(message);
                break;
        }
    }

    private static void OnSync(Sync sync)
    {
        Synced result = sync.Run();

        // The journal runs here and now, which saves a hand-off on the way to each reply.
        InlineQueue inline = InlineQueue.Open();
        Context.Parent.Tell(result);
        inline.DrainAndClose();
    }

    /// <summary>Closing a large file that has been replaced frees its blocks, which can take seconds.</summary>
    private static void OnRetire(Retire retire) => _ = Task.Run(() =>
    {
        if (retire.SyncFirst)
            TrySync(retire.Aof);
        retire.Aof.File.Dispose();
    });

    private static string? TrySync(AofFile aof)
    {
        try
        {
            aof.Sync();
            return null;
        }
        catch (IOException error)
        {
            return error.Message;
        }
    }

    internal sealed record Sync(AofFile Aof, long Frame)
    {
        public Synced Run() => new(Aof, Frame, TrySync(Aof));
    }

    internal sealed record Synced(AofFile Aof, long Frame, string? Error);

    internal sealed record Retire(AofFile Aof, bool SyncFirst);
}
