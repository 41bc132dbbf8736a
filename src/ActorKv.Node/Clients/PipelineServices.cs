using ActorKv.Node.Ordering;
using ActorKv.Node.Snapshots;

namespace ActorKv.Node.Clients;

/// <summary>What every <see cref="ClientPipeline"/> takes from the node.</summary>
internal sealed record PipelineServices(
    NodeEnvironment Environment, Sequencer Sequencer, Persistence Persistence, OutputBudget UnreadOutput);
