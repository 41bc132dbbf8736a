using System.Diagnostics;
using ActorKv.Commands;
using ActorKv.Keyspace;

namespace ActorKv.Node.Shards;

internal readonly record struct DatabaseFigures(int Number, long Keys, long ExpiringKeys, long AverageExpiry, long ExpiringHashes);

/// <summary>The shards, and each one's context for running commands. The figures are read without a lock, for INFO and the save rules.</summary>
internal sealed class ShardSet
{
    /// <summary>What an empty node counts as. It is near an empty Redis's size, so that small limits mean the same to both.</summary>
    public const long StartUpBytes = 1 << 20;

    private long _peakMemory;
    private ulong _inUse;

    public ShardSet(NodeSettings settings, SharedState shared)
    {
        Shards = [.. Enumerable.Range(0, settings.Shards).Select(_ => new Shard(settings.Databases))];
        Stashes = [.. Shards.Select(_ => new Queue<object>())];
        Contexts = [.. Shards.Select(_ => new CommandContext(Shards, shared))];
    }

    public Shard[] Shards { get; }

    public CommandContext[] Contexts { get; }

    /// <summary>The messages that each shard's actor has stashed. Others read only the counts.</summary>
    public Queue<object>[] Stashes { get; }

    public int Count => Shards.Length;

    public long Changes => Contexts.Sum(context => context.Changes);

    public long ArenaBytes => Shards.Sum(shard => shard.Databases.Sum(database => database.Table?.Arena.BytesInUse ?? 0));

    public Tally Tally
    {
        get
        {
            Tally total = default;
            foreach (Shard shard in Shards)
                total += shard.Tally;
            return total;
        }
    }

    /// <summary>The figure that <c>maxmemory</c> bounds.</summary>
    public long UsedMemory => StartUpBytes + Tally.Bytes;

    /// <summary>Returns the most used memory that any call has seen.</summary>
    public long NotePeak() => _peakMemory = Math.Max(_peakMemory, UsedMemory);

    /// <summary>Whether a batch is running on the shard. Only a debug build keeps track.</summary>
    public bool IsInUse(int shard) => (Volatile.Read(ref _inUse) & (1UL << shard)) != 0;

    [Conditional("DEBUG")]
    public void AssertTaken(ulong shards) =>
        Debug.Assert((Interlocked.Or(ref _inUse, shards) & shards) == 0, "Two batches are running on one shard.");

    [Conditional("DEBUG")]
    public void AssertGivenBack(ulong shards) =>
        Debug.Assert((Interlocked.And(ref _inUse, ~shards) & shards) == shards, "A batch gave back a shard that it didn't hold.");

    /// <summary>The databases that hold keys.</summary>
    public IEnumerable<DatabaseFigures> Databases()
    {
        for (int number = 0; number < Shards[0].Databases.Length; number++)
        {
            (long keys, long expiring, double expirySum, long hashes) = (0, 0, 0, 0);
            foreach (Shard shard in Shards)
            {
                if (shard.Databases[number].Table is not { } table)
                    continue;
                hashes += table.ExpiringHashCount;
                long count = table.ExpiringCount;
                keys += table.Index.Count;
                expiring += count;
                expirySum += (double)table.AverageExpiry * count;
            }

            if (keys > 0)
                yield return new DatabaseFigures(number, keys, expiring, expiring > 0 ? (long)(expirySum / expiring) : 0, hashes);
        }
    }
}
