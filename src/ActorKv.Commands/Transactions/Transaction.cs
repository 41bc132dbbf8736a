using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Commands.Transactions;

/// <summary>A client's queued commands and watched keys.</summary>
internal sealed class Transaction
{
    private const int KeptBytes = 16 << 10;

    /// <summary>Between MULTI and EXEC.</summary>
    public bool IsOpen { get; set; }

    /// <summary>A command could not be queued, so EXEC will refuse.</summary>
    public bool IsSpoiled { get; set; }

    /// <summary>The queued commands are running now, and may not wait for anything.</summary>
    public bool IsRunning { get; set; }

    /// <summary>Work that the queued commands have started, and that EXEC's reply must wait for.</summary>
    public Task? FollowUp { get; set; }

    public RequestList Requests { get; } = new();

    public List<Command> Commands { get; } = [];

    public Watcher? Watcher { get; private set; }

    public List<(int Database, Key Key)> WatchedKeys { get; } = [];

    public void Queue(Command command, in Request request)
    {
        Commands.Add(command);
        Requests.Add(request);
    }

    public void Watch(Cell cell)
    {
        cell.Database.Home.Watches.Add(cell.Key.Bytes, Watcher ??= new Watcher());
        WatchedKeys.Add((cell.Database.Number, new Key(cell.Key.Bytes.ToArray(), cell.Key.Hash)));
    }

    public void Unwatch()
    {
        Watcher?.Spend();
        Watcher = null;
        WatchedKeys.Clear();
    }

    /// <summary>Ends the watch, and says whether every watched key is as it was. The context must hold their shards.</summary>
    public bool CheckWatches(CommandContext context)
    {
        // Opening a key whose time has passed removes it, which spends the watcher.
        foreach ((int database, Key key) in WatchedKeys)
            context.OpenUncounted(key, database);
        bool unchanged = Watcher is not { IsSpent: true };
        Unwatch();
        return unchanged;
    }

    /// <summary>Forgets the queue; the watches stay.</summary>
    public void Close()
    {
        IsOpen = IsSpoiled = false;
        Commands.Clear();
        Requests.Clear(KeptBytes);
    }

    public void Discard()
    {
        Close();
        Unwatch();
    }
}
