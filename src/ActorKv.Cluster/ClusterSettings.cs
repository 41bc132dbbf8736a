using System.Net;
using ActorKv.Cluster.Map;
using Akka.Actor.Setup;
using Akka.Configuration;

namespace ActorKv.Cluster;

/// <summary>A node's cluster port.</summary>
internal sealed record SeedAddress(string Host, int Port)
{
    public override string ToString() => Host.Contains(':') ? $"[{Host}]:{Port}" : $"{Host}:{Port}";
}

internal sealed record ClusterSettings
{
    public const int MostPrimaries = 500;

    public bool IsEnabled { get; init; }

    public IReadOnlyList<SeedAddress> Seeds { get; init; } = [];

    /// <summary>Without sharding there is one group, and to clients each node is a standalone server.</summary>
    public bool IsSharded { get; init; } = true;

    /// <summary>Whether clients see a Redis Cluster.</summary>
    public bool HasSlots => IsEnabled && IsSharded;

    /// <summary>Counts only when a sharded cluster forms.</summary>
    public int Primaries { get; init; } = 3;

    public int SyncReplicas { get; init; }

    public long NodeTimeoutMilliseconds { get; init; } = 2000;

    /// <summary>0 stands for the clients' port + 10000.</summary>
    public int Port { get; init; }

    public bool UsesTls { get; init; }

    public bool TrustsNetwork { get; init; }

    public bool RequiresFullCoverage { get; init; } = true;

    public bool ReadsWhenDown { get; init; }

    public string AnnouncedIp { get; init; } = "";

    public string AnnouncedHostname { get; init; } = "";

    public bool PrefersHostname { get; init; }

    public int AnnouncedPort { get; init; }

    public int AnnouncedTlsPort { get; init; }

    public int AnnouncedBusPort { get; init; }
}

/// <summary>What a cluster node needs from the server around it.</summary>
/// <param name="Listener">The cluster port.</param>
/// <param name="BusTls">Asked for each new ActorSystem; null without TLS.</param>
/// <param name="Overrides">The user's Akka settings.</param>
internal sealed record ClusterHost(
    Func<ClusterSettings> CurrentSettings, Addresses Addresses, IPEndPoint Listener, Func<Setup?> BusTls, Config Overrides)
{
    private const long ShortestTimeoutMilliseconds = 1000;
    private const long LongestTimeoutMilliseconds = int.MaxValue;

    // In the first release, this was the way to put up with longer pauses.
    private readonly TimeSpan _akkaPause =
        Overrides.GetTimeSpan("akka.cluster.failure-detector.acceptable-heartbeat-pause", TimeSpan.Zero);

    public ClusterSettings Settings => CurrentSettings();

    /// <summary>What this node asks the map to record.</summary>
    public long NodeTimeoutMilliseconds => Math.Clamp(
        Math.Max(Settings.NodeTimeoutMilliseconds, (long)_akkaPause.TotalMilliseconds),
        ShortestTimeoutMilliseconds, LongestTimeoutMilliseconds);

    /// <summary>Makes clients look for the primary again, when this node of an unsharded cluster has ceased to be it.</summary>
    public Action CloseClients { get; init; } = () => { };
}
