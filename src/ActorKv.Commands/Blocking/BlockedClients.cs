using ActorKv.Keyspace;

namespace ActorKv.Commands.Blocking;

/// <summary>
/// The clients that wait for keys, first come first served. Only a context that holds every shard may use it, so it needs
/// no lock; <see cref="Interest"/> tells the sequencer which batches must therefore hold them all.
/// </summary>
internal sealed class BlockedClients : IKeyListener
{
    private readonly Dictionary<int, Dictionary<byte[], KeyQueue>> _byDatabase = [];
    private readonly Queue<KeyQueue> _ready = new();

    public KeyInterest Interest { get; } = new();

    /// <summary>How many keys have waiters. Any thread may read it, and <see cref="KeysWakingOnRemoval"/>.</summary>
    public int Keys { get; private set; }

    public int KeysWakingOnRemoval { get; private set; }

    public void Add(Waiter waiter)
    {
        if (!_byDatabase.TryGetValue(waiter.Database, out Dictionary<byte[], KeyQueue>? queues))
            _byDatabase[waiter.Database] = queues = new Dictionary<byte[], KeyQueue>(BytesComparer.Instance);

        for (int at = waiter.Wait.FirstKeyAt; at < waiter.Wait.FirstKeyAt + waiter.Wait.KeyCount; at++)
        {
            byte[] key = waiter.Request[at].ToArray();
            if (!queues.TryGetValue(key, out KeyQueue? queue))
                queues[key] = queue = new KeyQueue(waiter.Database, key);
            if (queue.Last?.Value == waiter)
                continue;
            if (queue.Count == 0)
                Keys++;
            if (waiter.Wait.WakesOnRemoval && queue.WakingOnRemoval++ == 0)
                KeysWakingOnRemoval++;
            waiter.Places.Add(queue.AddLast(waiter));
        }
    }

    /// <summary>Ends a wait with an error, or else as a time-out. False if it has ended already.</summary>
    public bool GiveUp(CommandContext context, Waiter waiter, string? error = null)
    {
        if (waiter.Places.Count == 0)
            return false;
        bool isThere = !waiter.Session.Gone.IsCancellationRequested;
        if (isThere && error is not null)
            waiter.Reply.Error(error);
        else if (isThere)
            waiter.Reply.NullArray();
        End(context, waiter);
        return true;
    }

    /// <summary>Ends each wait for which there is an error.</summary>
    public void GiveUpAll(CommandContext context, Func<Waiter, string?> errorFor)
    {
        foreach (Waiter waiter in _byDatabase.Values.SelectMany(queues => queues.Values).SelectMany(queue => queue).ToList())
        {
            if (errorFor(waiter) is { } error)
                GiveUp(context, waiter, error);
        }
    }

    /// <summary>Runs the commands that wait for keys which have changed. Serving one may make more keys ready.</summary>
    public void Serve(CommandContext context)
    {
        while (_ready.TryDequeue(out KeyQueue? queue))
        {
            for (LinkedListNode<Waiter>? place = queue.First, next; place is not null; place = next)
            {
                next = place.Next;
                ValueKind kind = context.OpenUncounted(new Key(queue.Key), queue.Database).Kind;
                if (kind == ValueKind.None && queue.WakingOnRemoval == 0)
                    break;

                // A client that has gone must not take an element with it.
                Waiter waiter = place.Value;
                if ((kind == waiter.Wait.Kind || waiter.Wait.WakesOnRemoval) && !waiter.Session.Gone.IsCancellationRequested)
                    Retry(context, waiter);
            }

            queue.IsReady = false;
        }
    }

    public void Changing(int database, ReadOnlySpan<byte> key)
    {
        if (_byDatabase.TryGetValue(database, out var queues)
            && queues.GetAlternateLookup<ReadOnlySpan<byte>>().TryGetValue(key, out KeyQueue? queue))
            MarkReady(queue);
    }

    public void ChangingAll(int database)
    {
        foreach (KeyQueue queue in _byDatabase.GetValueOrDefault(database)?.Values.AsEnumerable() ?? [])
            MarkReady(queue);
    }

    private void MarkReady(KeyQueue queue)
    {
        if (!queue.IsReady)
            _ready.Enqueue(queue);
        queue.IsReady = true;
    }

    private void Retry(CommandContext context, Waiter waiter)
    {
        if (waiter.Session.Forbids(waiter.Command, waiter.Request, CallSite.TopLevel) is { } denial)
        {
            GiveUp(context, waiter, $"NOPERM {denial}");
            return;
        }

        context.RunUnobserved(waiter.Command, waiter.Request, waiter.Database, waiter.Reply, waiter.Session);
        waiter.IsServed = context.Wait is null;
        if (waiter.IsServed)
            End(context, waiter);
        else
            waiter.Reply.Rewind(0);
    }

    private void End(CommandContext context, Waiter waiter)
    {
        foreach (LinkedListNode<Waiter> place in waiter.Places)
        {
            var queue = (KeyQueue)place.List!;
            queue.Remove(place);
            if (waiter.Wait.WakesOnRemoval && --queue.WakingOnRemoval == 0)
                KeysWakingOnRemoval--;
            if (queue.Count == 0 && _byDatabase[queue.Database].Remove(queue.Key))
                Keys--;
        }

        waiter.Places.Clear();
        context.Deliver(waiter);
    }

    private sealed class KeyQueue(int database, byte[] key) : LinkedList<Waiter>
    {
        public int Database => database;

        public byte[] Key => key;

        public int WakingOnRemoval { get; set; }

        public bool IsReady { get; set; }
    }
}
