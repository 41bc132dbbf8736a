using ActorKv.Commands;
using ActorKv.Node.Aof;
using ActorKv.Node.Memory;
using ActorKv.Node.Shards;
using ActorKv.Node.Snapshots;

namespace ActorKv.Node.Lifecycle;

/// <summary>
/// Puts changed settings into effect, and is their only writer. A load or a shutdown ends under the settings that it began with,
/// and the new ones take effect after it.
/// </summary>
internal sealed class SettingsApplier(
    NodeEnvironment environment, NodeLifecycle lifecycle, ShardSet shards, SharedState shared, ActiveEviction eviction,
    Persistence persistence, IAofStatus aof)
{
    private NodeSettings _wanted = environment.Settings;

    /// <summary>The settings that the node goes by have changed.</summary>
    public event Action? Changed;

    /// <summary>Done once the latest switch of the AOF is under way.</summary>
    public Task AofSwitch { get; private set; } = Task.CompletedTask;

    /// <summary>If the node is serving, later commands see the new settings when this returns.</summary>
    public void Apply(NodeSettings settings) => lifecycle.Within(phase =>
    {
        _wanted = settings;
        if (phase == Phase.Serving)
        {
            PutIntoEffect();
            eviction.Tick();
            return;
        }

        // These say whom to follow next and how, and leave a load alone.
        environment.Settings = environment.Settings with { Replication = settings.Replication };
        Changed?.Invoke();
    });

    /// <summary>Call it only while the node's phase can't change.</summary>
    public void PutIntoEffect()
    {
        bool switchesAof = _wanted.AppendOnly != environment.Settings.AppendOnly;
        if (switchesAof && !_wanted.AppendOnly && aof is { State: AofState.Live, Error: null })
            environment.WritesBeyondAof.Note(shards.Changes, exist: false);
        environment.Settings = _wanted;
        shared.KeyEvents = _wanted.KeyEvents;
        shared.StreamPages = _wanted.StreamPages;
        shared.HllSparseMaxBytes = _wanted.HllSparseMaxBytes;
        shared.SlowLog.Trim(_wanted.SlowLogLength);
        eviction.Apply(_wanted.Memory);
        Changed?.Invoke();
        if (switchesAof)
            AofSwitch = persistence.SwitchAof(_wanted.AppendOnly);
    }
}
