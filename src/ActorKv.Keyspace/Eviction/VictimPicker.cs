using ActorKv.Keyspace.Tables;

namespace ActorKv.Keyspace.Eviction;

/// <summary>
/// Chooses keys to evict from all shards and databases alike. Each choice samples a few keys into a pool of the best
/// seen so far. The pool holds bare entries, so nothing but the removal of its choices may happen while it is in use.
/// </summary>
internal sealed class VictimPicker(EvictionPolicy policy, int samples, FrequencyRules frequencies)
{
    private const int PoolSize = 16;

    private readonly List<Database> _databases = [];
    private readonly List<Candidate> _pool = [];
    private readonly List<Slot> _sample = [];
    private long _now;

    /// <summary>Forgets earlier samples. The caller holds every shard.</summary>
    public void Begin(ReadOnlySpan<Shard> shards, long now)
    {
        _now = now;
        _pool.Clear();
        _databases.Clear();
        foreach (Shard shard in shards)
        {
            foreach (Database database in shard.Databases)
            {
                if (CandidatesIn(database) > 0)
                    _databases.Add(database);
            }
        }
    }

    /// <summary>
    /// The shards' tallies must be up to date, and they must hold a key that the policy allows. The caller must remove the
    /// choice.
    /// </summary>
    public (Database Database, Slot Slot) Pick()
    {
        long total = 0;
        foreach (Database database in _databases)
            total += CandidatesIn(database);
        for (int wanted = Math.Max(samples, PoolSize - _pool.Count); wanted > 0;)
            wanted -= SampleFrom(DatabaseHolding(Random.Shared.NextInt64(total)));

        Candidate best = _pool[^1];
        _pool.RemoveAt(_pool.Count - 1);
        return (best.Database, best.Slot);
    }

    private long CandidatesIn(Database database) => database.Table is { } table ? policy.Candidates(table.Tally) : 0;

    private Database DatabaseHolding(long rank)
    {
        int at = 0;
        while ((rank -= CandidatesIn(_databases[at])) >= 0)
            at++;
        return _databases[at];
    }

    private int SampleFrom(Database database)
    {
        _sample.Clear();
        int count = (int)Math.Min(samples, CandidatesIn(database));
        database.Table!.Index.Sample((uint)Random.Shared.NextInt64(EntryIndex.End), count, policy.ExpiringOnly, _sample);
        foreach (Slot slot in _sample)
            Offer(new Candidate(database, slot, ScoreOf(slot.Entry)));
        return count;
    }

    /// <summary>Keeps the pool in ascending order.</summary>
    private void Offer(Candidate candidate)
    {
        int place = 0;
        foreach (Candidate other in _pool)
        {
            if (other.Slot.Entry.IsSameAs(candidate.Slot.Entry))
                return;
            place += other.Score < candidate.Score ? 1 : 0;
        }

        _pool.Insert(place, candidate);
        if (_pool.Count > PoolSize)
            _pool.RemoveAt(0);
    }

    /// <summary>The higher, the sooner the key goes.</summary>
    private long ScoreOf(Entry entry) => policy.Order switch
    {
        EvictionOrder.LeastRecent => entry.Usage.IdleSeconds(_now),
        EvictionOrder.LeastFrequent => entry.Usage.IdleSeconds(_now) - ((long)entry.Usage.Frequency(frequencies, _now) << 32),
        EvictionOrder.SoonestExpiry => -entry.ExpiresAt,
        _ => Random.Shared.Next(),
    };

    private readonly record struct Candidate(Database Database, Slot Slot, long Score);
}
