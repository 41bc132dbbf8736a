namespace ActorKv.Keyspace;

/// <summary>The work that holds a shard: it supplies the time, and learns what changed.</summary>
internal class Operation
{
    /// <summary>Unix milliseconds.</summary>
    public long Now { get; set; }

    public Origin Origin { get; set; }

    /// <summary>Nothing expires in a replay: the AOF or the primary says when a key went.</summary>
    public bool IsReplay => Origin.IsReplay();

    /// <summary>A key or a field whose time has passed reads as absent, but is not removed. Only for work that writes nothing.</summary>
    public bool KeepsExpired { get; set; }

    /// <summary>Rises with every change but expiry.</summary>
    public long Changes { get; set; }

    /// <summary>Null unless the eviction policy goes by how often keys are used.</summary>
    public FrequencyRules? Frequencies { get; set; }

    public IKeyListener? Listener { get; set; }

    public virtual void OnCreated(int database, ReadOnlySpan<byte> key)
    {
    }

    public virtual void OnExpired(int database, ReadOnlySpan<byte> key)
    {
    }

    /// <summary>Called once a hash's fields are gone, and with the last of them the key.</summary>
    public virtual void OnFieldsExpired(int database, ReadOnlySpan<byte> key, List<byte[]> fields, bool wereLast)
    {
    }
}
