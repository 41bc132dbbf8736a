namespace ActorKv.Hosting.Settings.Table;

/// <summary>The directives of Redis 4 to 7.4 and Valkey 8 that have no effect here, by what it costs to ignore them.</summary>
internal static class UnsupportedSettings
{
    private const string UnsavedExit = "the save rules alone would decide whether a signal saves the data";

    public static IReadOnlyList<Setting> All { get; } =
    [
        Refused("loadmodule", "the module's data would be lost"),
        Refused("sentinel", "the node would serve data and watch nothing"),
        Refused("import-mode", "keys would expire during the import", "no"),
        Refused("shutdown-on-sigint", UnsavedExit, "default", "now"),
        Refused("shutdown-on-sigterm", UnsavedExit, "default", "now"),

        Absent("maxmemory-clients", "0", "0%"),
        Absent("replica-ignore-maxmemory|slave-ignore-maxmemory", "yes"),
        Absent("rdma-port", "0"),
        Absent("gopher-enabled", "no"),
        Absent("availability-zone", ""),
        Absent("daemonize", "no"),
        Absent("supervised", "no"),
        Absent("syslog-enabled", "no"),
        Absent("log-timestamp-format", "legacy"),
        Absent("enable-module-command", "no"),
        Absent("enable-protected-configs", "no"),

        .. TuningSettings.All.Select(row => Tuning(row.Names, row.Default)),
    ];

    /// <summary>The first harmless value is the one in effect.</summary>
    private static Setting Refused(string names, string harm, params string[] harmless) => new(names, Support.Refused)
    {
        Description = harm,
        Choices = string.Join(", ", harmless.Select(value => value is "" ? "\"\"" : value)),
        IsList = true,
        Get = harmless is [] ? null : _ => harmless[0],
        Set = (settings, value) => harmless.Contains(value, StringComparer.OrdinalIgnoreCase)
            ? settings
            : throw new SettingsException($"ActorKv doesn't support this, and can't safely ignore it: {harm}"),
    };

    /// <summary>The values are spellings of the one in effect.</summary>
    private static Setting Absent(string names, params string[] inEffect) => new(names, Support.Absent)
    {
        IsList = true,
        IsText = true,
        Get = _ => inEffect[0],
        Ignores = value => !inEffect.Contains(value, StringComparer.OrdinalIgnoreCase),
    };

    private static Setting Tuning(string names, string initial) => new(names, Support.Tuning)
    {
        IsList = true,
        IsText = names is not ("oom-score-adj-values" or "latency-tracking-info-percentiles"),
        Get = settings => settings.Ignored.GetValueOrDefault(names, initial),
        Set = (settings, value) => settings with { Ignored = settings.Ignored.SetItem(names, value) },
        Ignores = _ => true,
    };
}
