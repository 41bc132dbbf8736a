namespace ActorKv.Hosting.Settings.Table;

internal enum Support
{
    /// <summary>Can change at run time.</summary>
    Live,

    /// <summary>Fixed at start-up.</summary>
    Fixed,

    /// <summary>Fixed at start-up. Redis refuses a change to these in other words.</summary>
    Protected,

    /// <summary>Has no effect, and no client can tell: any value is accepted and remembered.</summary>
    Tuning,

    /// <summary>Has no effect, and a client can tell: ignored at start-up, refused at run time.</summary>
    Absent,

    /// <summary>Ignoring it would expose or lose data, so it is always refused.</summary>
    Refused,
}

/// <summary>One row of the settings table. Values are bytes held as Latin-1 text.</summary>
internal sealed class Setting(string names, Support support)
{
    /// <summary>The name, then its aliases.</summary>
    public IReadOnlyList<string> Names { get; } = names.Split('|');

    public string Name => Names[0];

    public Support Support => support;

    public string Description { get; init; } = "";

    /// <summary>The valid values, for people.</summary>
    public string Choices { get; init; } = "";

    /// <summary>Stands in for a default that depends on the machine.</summary>
    public string? DefaultInWords { get; init; }

    /// <summary>Whether the value is several words, joined by spaces.</summary>
    public bool IsList { get; init; }

    /// <summary>Whether a list is only remembered as it was written, so that quotes within a value stay.</summary>
    public bool IsText { get; init; }

    /// <summary>Null for a directive that CONFIG doesn't know.</summary>
    public Func<ServerSettings, string>? Get { get; init; }

    /// <summary>Throws <see cref="SettingsException"/> for a bad value.</summary>
    public Func<ServerSettings, string, ServerSettings> Set { get; init; } = (settings, _) => settings;

    /// <summary>Whether a valid value asks for something that has no effect.</summary>
    public Func<string, bool> Ignores { get; init; } = _ => false;

    /// <summary>Whether a valid value is more than the node can give.</summary>
    public Func<string, bool> Lowers { get; init; } = _ => false;

    public string LoweredNotice(ServerSettings settings) =>
        $"{Name} is lowered to {Get!(settings)}, the most that ActorKv supports.";
}
