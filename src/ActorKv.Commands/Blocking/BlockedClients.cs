using ActorKv.Keyspace;
using ActorKv.Resp;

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
            waiter.Places.Add(queue.AddLast(waiter));
            queue.WakingOnRemoval += waiter.Wait.WakesOnRemoval ? 1 : 0;
        }
    }

    /// <summary>Ends a wait with the time-out's reply, unless the waiter has been served.</summary>
    public void GiveUp(CommandContext context, Waiter waiter)
    {
        if (waiter.Places.Count == 0)
            return;
        Remove(waiter);
        if (waiter.InterruptError is { } error)
        {
            waiter.Reply.Rewind(0);
            waiter.Reply.Error(error);
        }

        waiter.Deliver(notDurable: null);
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
        if (_byDatabase.TryGetValue(database, out var queues) && queues.GetAlternateLookup<ReadOnlySpan<byte>>().TryGetValue(key, out KeyQueue? queue))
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
        var reply = new ReplyWriter { Resp3 = waiter.Reply.Resp3 };
        context.RunInner(waiter.Command, waiter.Request, waiter.Database, reply, waiter.Session);
        if (context.Wait is not null)
            return;
        Remove(waiter);
        waiter.Reply = reply;
        context.Deliver(waiter);
    }

    private void Remove(Waiter waiter)
    {
        foreach (LinkedListNode<Waiter> place in waiter.Places)
        {
            var queue = (KeyQueue)place.List!;
            queue.Remove(place);
            queue.WakingOnRemoval -= waiter.Wait.WakesOnRemoval ? 1 : 0;
            if (queue.Count == 0)
                _byDatabase[queue.Database].Remove(queue.Key);
        }

        waiter.Places.Clear();
    }

    private sealed class KeyQueue(int database, byte[] key) : LinkedList<Waiter>
    {
        public int Database => database;

        public byte[] Key => key;

        public int WakingOnRemoval { get; set; }

        public bool IsReady { get; set; }
    }
}
