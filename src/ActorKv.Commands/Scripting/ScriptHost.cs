namespace ActorKv.Commands.Scripting;

/// <summary>A node's cached scripts and function libraries. Only a command that holds every shard may change them.</summary>
internal sealed class ScriptHost
{
    /// <summary>Each script's text, by its SHA-1.</summary>
    public Dictionary<string, byte[]> Scripts { get; } = [];

    /// <summary>Each library's text, by its name.</summary>
    public Dictionary<string, byte[]> Libraries { get; } = [];
}
