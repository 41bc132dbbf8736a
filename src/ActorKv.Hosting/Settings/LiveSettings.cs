using ActorKv.Hosting.Settings.Table;
using ActorKv.Hosting.Tls;
using ActorKv.Storage.Files;
using Microsoft.Extensions.Logging;

namespace ActorKv.Hosting.Settings;

/// <summary>The settings in effect. Any thread may read them; changes and rewrites happen one at a time.</summary>
internal sealed class LiveSettings(LoadedSettings loaded, ILogger log)
{
    private const string TooManyClients = "The operating system is not able to handle the specified number of clients";

    private volatile ServerSettings _current = loaded.Settings;
    private volatile TlsContext? _tls;
    private readonly Lock _changing = new();
    private Func<int> _mostClients = () => int.MaxValue;

    // Before it was lowered to fit. CONFIG REWRITE saves this, so that the next start under a higher limit has it again.
    private volatile int _askedMaxClients = loaded.Settings.MaxClients;

    // Held while the disk is in use, so a change must not need it.
    private readonly Lock _rewriting = new();

    /// <summary>Raised in the order of the changes, on the thread that made each, before its client gets a reply.</summary>
    public event Action<ServerSettings>? Changed;

    public ServerSettings Current => _current;

    /// <summary>
    /// Loaded at the first use, which may throw <see cref="SettingsException"/>, and again by any change to a TLS setting.
    /// </summary>
    public TlsContext Tls => _tls ??= new TlsContext(_current.Tls, _current.Node.Directory);

    /// <summary>Gives CONFIG REWRITE the users in effect.</summary>
    public UserDescriber DescribeUsers { get; set; } = (_, _) => [];

    /// <summary>Gives the reason why <c>appendonly</c> can't be switched on, or null.</summary>
    public Func<string?> WhyAofCantStart { get; set; } = () => null;

    public string? ConfigFile => loaded.ConfigFile;

    /// <summary>Lowers <c>maxclients</c> to what the system allows, and refuses more from now on.</summary>
    public void LimitClients(Func<int> most)
    {
        lock (_changing)
        {
            _mostClients = most;
            _current = _current with { MaxClients = Math.Min(_current.MaxClients, most()) };
        }
    }

    /// <summary>Makes all of the changes or none. A refusal names the setting and the cause.</summary>
    public (Setting Setting, string Cause)? Change(IReadOnlyList<(Setting Setting, string Value)> changes)
    {
        lock (_changing)
        {
            ServerSettings next = _current;
            foreach ((Setting setting, string value) in changes)
            {
                if (setting.Support == Support.Absent && setting.Ignores(value))
                    return (setting, $"ActorKv doesn't support this setting; it is always '{setting.Get!(next)}'");
                try
                {
                    next = setting.Set(next, value);
                }
                catch (SettingsException error)
                {
                    return (setting, error.Message);
                }
            }

            if (next.HasWritableStandby)
                return (changes.First(change => change.Setting.Name == "replica-read-only").Setting,
                    ServerSettings.NoWritableStandby);

            Setting? maxClients = changes.FirstOrDefault(change => change.Setting.Name == "maxclients").Setting;
            if (maxClients is not null && _mostClients() is var most && next.MaxClients > Math.Max(most, _current.MaxClients))
                return (maxClients, $"{TooManyClients}, try with {most}");

            if (next.Node.AppendOnly && !_current.Node.AppendOnly && WhyAofCantStart() is { } cause)
                return (changes.First(change => change.Setting.Name == "appendonly").Setting, cause);

            if (_tls is not null
                && changes.FirstOrDefault(change =>
                    change.Setting.Name.StartsWith("tls-", StringComparison.Ordinal)).Setting is { } tls)
            {
                try
                {
                    _tls = new TlsContext(next.Tls, next.Node.Directory);
                }
                catch (SettingsException error)
                {
                    return (tls, $"Unable to update TLS configuration: {error.Message}");
                }
            }

            _current = next;
            if (maxClients is not null)
                _askedMaxClients = next.MaxClients;
            foreach ((Setting setting, string value) in changes)
            {
                if (setting.Ignores(value))
                    log.LogInformation("CONFIG SET: {Name} doesn't apply to ActorKv and is ignored.", setting.Name);
                if (setting.Lowers(value))
                    log.LogWarning("CONFIG SET: {Notice}", setting.LoweredNotice(next));
            }

            Changed?.Invoke(next);
            return null;
        }
    }

    /// <summary>Saves the settings in <see cref="ConfigFile"/>. Returns the cause of a failure, or null.</summary>
    public string? Rewrite(IFileSystem files)
    {
        lock (_rewriting)
        {
            try
            {
                ServerSettings asked = _current with { MaxClients = _askedMaxClients };
                new ConfigRewriter(ConfigFile!, loaded.WorkingDirectory).Save(asked, DescribeUsers, files);
                log.LogInformation("CONFIG REWRITE saved the settings in {Path}.", ConfigFile);
                return null;
            }
            catch (Exception error) when (error is SettingsException or IOException or UnauthorizedAccessException)
            {
                log.LogWarning("CONFIG REWRITE failed: {Cause}", error.Message);
                return error.Message;
            }
        }
    }
}
