namespace ActorKv.Keyspace;

/// <summary>One part of every database. One thread at a time may hold it.</summary>
internal sealed class Shard : IDisposable
{
    private int _nextToSweep;

    public Shard(int databases) => Databases = [.. Enumerable.Range(0, databases).Select(number => new Database(this, number))];

    public Database[] Databases { get; }

    public Operation Operation { get; set; } = new();

    /// <summary>Raised by each snapshot's cut.</summary>
    public uint Version { get; set; }

    /// <summary>Any thread may ask; the answer is a hint.</summary>
    public bool NeedsSweep(long now) => Databases.Any(database => database.NeedsSweep(now));

    /// <summary>Removes expired keys from a bounded number of segments. True if there is more to do.</summary>
    public bool Sweep(int segments)
    {
        for (int i = 0; i < Databases.Length; i++)
        {
            Database database = Databases[_nextToSweep];
            _nextToSweep = (_nextToSweep + 1) % Databases.Length;
            if (database.Sweep(ref segments))
                return true;
        }

        return false;
    }

    public void Dispose()
    {
        foreach (Database database in Databases)
            database.Flush();
    }
}
