using ActorKv.Keyspace.Tables;

namespace ActorKv.Keyspace;

/// <summary>One part of every database. One thread at a time may hold it.</summary>
internal sealed class Shard : IDisposable
{
    private readonly Stack<KeyTable> _staleTallies = new();
    private Shard? _scratch;
    private int _nextToSweep;
    private int _versionsInUse = 1;

    public Shard(int databases) => Databases = [.. Enumerable.Range(0, databases).Select(number => new Database(this, number))];

    public Database[] Databases { get; }

    public Operation Operation { get; set; } = new();

    /// <summary>Told of each change to a key while slots move to another node.</summary>
    public IKeyListener? Tap { get; set; }

    /// <summary>Holds copies that are only read, until the next <see cref="UpdateTally"/>.</summary>
    public Shard Scratch => _scratch ??= new Shard(Databases.Length) { Original = this };

    /// <summary>Set on a <see cref="Scratch"/> shard.</summary>
    public Shard? Original { get; private init; }

    /// <summary>As of the latest <see cref="UpdateTally"/>. Any thread may read it.</summary>
    public Tally Tally { get; private set; }

    /// <summary>Changed by each snapshot's cut.</summary>
    public uint Version { get; private set; }

    /// <summary>
    /// Moves to a version that no entry has. Each abandoned snapshot leaves entries behind at one more version, so after
    /// a long run of those, all are brought up to date first.
    /// </summary>
    public void BeginVersion()
    {
        if (_versionsInUse == Entry.Versions)
        {
            foreach (Database database in Databases)
                database.Table?.Restamp(Version);
            _versionsInUse = 1;
        }

        _versionsInUse++;
        Version = (Version + 1) % Entry.Versions;
    }

    /// <summary>A snapshot has given every entry the present version.</summary>
    public void CompleteVersion() => _versionsInUse = 1;

    /// <summary>The table is about to change.</summary>
    public void Unsettle(KeyTable table)
    {
        if (table.IsTallyStale)
            return;
        table.IsTallyStale = true;
        _staleTallies.Push(table);
    }

    /// <summary>
    /// Counts the changes so far. Only between commands, since a collection changes after its cell hands it out.
    /// </summary>
    public void UpdateTally()
    {
        while (_staleTallies.TryPop(out KeyTable? table))
            Tally += table.UpdateTally();
        if (_scratch is null)
            return;
        _scratch.Dispose();
        _scratch = null;
    }

    /// <summary>Stops counting a table that is being dropped.</summary>
    public void Forget(KeyTable table)
    {
        UpdateTally();
        Tally -= table.Tally;
    }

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
