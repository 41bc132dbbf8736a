namespace ActorKv.Node.Roles;

internal sealed record PrimaryAddress(string Host, int Port)
{
    /// <summary>In a cluster: the term of the primary that is meant, whatever else may come to have its address.</summary>
    public string? Term { get; init; }

    public override string ToString() => $"{Host} {Port}";
}

internal sealed record ReplicationSettings
{
    /// <summary>Null on a primary.</summary>
    public PrimaryAddress? Primary { get; init; }

    /// <summary>Bytes as Latin-1 text, as is <see cref="Password"/>; empty for none.</summary>
    public string User { get; init; } = "";
    public string Password { get; init; } = "";
    public bool UsesTls { get; init; }
    public bool IsReadOnly { get; init; } = true;
    public bool ServesStaleData { get; init; } = true;
    public string AnnouncedHost { get; init; } = "";
    public int AnnouncedPort { get; init; }
    public bool IsAnnounced { get; init; } = true;
    public int Priority { get; init; } = 100;
    public long BacklogSize { get; init; } = 1 << 20;
    public int TimeoutSeconds { get; init; } = 60;
    public int PingSeconds { get; init; } = 10;
    public int MinReplicas { get; init; }
    public int MostLagSeconds { get; init; } = 10;
    public int MostBeforeSyncFiles { get; init; } = 5;
}
