using System.Diagnostics;
using ActorKv.Node.Ordering;

namespace ActorKv.Node.Aof;

/// <summary>Shards finish batches in any order. This puts them back in the order of their numbers.</summary>
internal sealed class ReorderBuffer
{
    private readonly Dictionary<long, IJournalEntry> _early = [];
    private long _next = 1;

    /// <summary>Gives the entry back if it is due. Otherwise it keeps the entry, and gives null.</summary>
    public IJournalEntry? Offer(IJournalEntry entry)
    {
        Debug.Assert(entry.Number >= _next, "The journal gets each number once.");
        if (entry.Number == _next)
            return entry;
        _early.Add(entry.Number, entry);
        return null;
    }

    /// <summary>The entry that was due has been handled. Gives the next, if it is here already.</summary>
    public IJournalEntry? Next() => _early.Remove(++_next, out IJournalEntry? due) ? due : null;
}
