using ActorKv.Hosting.Access;
using ActorKv.Hosting.Commands;

namespace ActorKv.Hosting.Gateway;

/// <summary>A connected client, as commands see it. CLIENT LIST reads it from other threads, without a lock.</summary>
internal sealed class Client(long id, string localAddress, UserDirectory users, TimeProvider clock) : UserSession(users)
{
    private volatile bool _isKilled;

    public long Id => id;

    public string LocalAddress => localAddress;

    /// <summary>Whether it is on this machine.</summary>
    public bool IsLocal { get; init; }

    public bool IsOnUnixSocket { get; init; }

    public string LibraryName { get; set; } = "";

    public string LibraryVersion { get; set; } = "";

    public bool NoEvict { get; set; }

    /// <summary>A <see cref="TimeProvider"/> timestamp, as is <see cref="ActiveAt"/>.</summary>
    public long ConnectedAt { get; } = clock.GetTimestamp();

    public long ActiveAt { get; set; } = clock.GetTimestamp();

    public long? AtSoftLimitSince { get; set; }

    /// <summary>Its unread output, and the requests that wait behind that.</summary>
    public long BufferedBytes { get; set; }

    /// <summary>Set once, before any other thread can see the client.</summary>
    public IClientLink Connection { get; set; } = null!;

    public bool IsKilled => _isKilled;

    public override string Describe() => ClientCommands.Describe(this, clock).TrimEnd('\n');

    public override void Kill()
    {
        _isKilled = true;
        Leave();
        Connection.Wake();
    }
}
