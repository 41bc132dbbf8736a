using ActorKv.Commands;
using ActorKv.Server.Settings;

namespace ActorKv.Server.Gateway;

/// <summary>A connected client, as commands see it. CLIENT LIST reads it from other threads, without a lock.</summary>
internal sealed class Client(long id, string localAddress, LiveSettings settings, TimeProvider clock) : Session
{
    private volatile bool _isKilled;

    public long Id => id;

    public string LocalAddress => localAddress;

    /// <summary>Whether it is on this machine.</summary>
    public bool IsLocal { get; init; }

    public bool IsOnUnixSocket { get; init; }

    public string LibraryName { get; set; } = "";

    public string LibraryVersion { get; set; } = "";

    /// <summary>As in Redis, a client that came before there was a password stays in.</summary>
    public bool IsAuthenticated { get; set; } = settings.Current.RequirePass.Length == 0;

    public override bool NeedsAuthentication => !IsAuthenticated && settings.Current.RequirePass.Length > 0;

    public bool NoEvict { get; set; }

    /// <summary>A <see cref="TimeProvider"/> timestamp, as is <see cref="ActiveAt"/>.</summary>
    public long ConnectedAt { get; } = clock.GetTimestamp();

    public long ActiveAt { get; set; } = clock.GetTimestamp();

    public long? AtSoftLimitSince { get; set; }

    /// <summary>Its unread output, and the requests that wait behind that.</summary>
    public long HeldBytes { get; set; }

    /// <summary>Set once, before any other thread can see the client.</summary>
    public Connection Connection { get; set; } = null!;

    public bool IsKilled => _isKilled;

    /// <summary>Closes the connection without its pending replies. Any thread may call it.</summary>
    public void Kill()
    {
        _isKilled = true;
        Leave();
        Connection.Wake();
    }
}
