using ActorKv.Commands;
using ActorKv.Hosting.Access;
using ActorKv.Hosting.Commands;
using ActorKv.Resp;

namespace ActorKv.Hosting.Gateway;

/// <summary>A connected client, as commands see it. CLIENT LIST reads it from other threads, without a lock.</summary>
internal sealed class Client(long id, string localAddress, UserDirectory users, TimeProvider clock) : UserSession(users)
{
    private volatile bool _isKilled;
    private volatile bool _isDismissed;

    public long Id => id;

    public string LocalAddress => localAddress;

    /// <summary>Whether it is on this machine.</summary>
    public bool IsLocal { get; set; }

    public bool IsOnUnixSocket { get; init; }

    public bool IsOnSentinelPort { get; init; }

    /// <inheritdoc cref="Entrance.TermEnded"/>
    public CancellationToken TermEnded { get; init; }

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

    public bool IsDismissed => _isDismissed;

    public override bool IsRestricted => !IsOnSentinelPort && base.IsRestricted;

    /// <summary>Whoever may log in may ask where the primary is, whatever their rules say. Only a failover needs more.</summary>
    public override string? Forbids(Command command, in Request request, CallSite site) =>
        IsOnSentinelPort && !command.Has(Traits.Admin) ? null : base.Forbids(command, request, site);

    /// <summary>
    /// Ends its waits and runs no more of its requests, and closes it once it has the replies to those that have run. Any thread
    /// may call it.
    /// </summary>
    public void Dismiss()
    {
        _isDismissed = true;
        Leave();
        Connection.Wake();
    }

    public override string Describe() => ClientCommands.Describe(this, clock).TrimEnd('\n');

    public override void Kill()
    {
        _isKilled = true;
        Leave();
        Connection.Wake();
    }
}
