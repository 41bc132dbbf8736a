using Akka.Actor;

namespace ActorKv.Node.Ordering;

/// <summary>Something that the journal handles in the sequencer's order, whatever order it arrives in.</summary>
internal interface IJournalEntry : INoSerializationVerificationNeeded
{
    long Number { get; }
}
