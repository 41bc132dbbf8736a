using ActorKv.Commands;
using Akka.Actor;

namespace ActorKv.Replication.Roles;

internal sealed partial class RoleActor
{
    /// <summary>Answered with <see cref="Done"/> once the role is the one that is wanted, or the node is suspended.</summary>
    internal sealed record TakeRole;

    /// <summary>The node serves: after loading, and again after a shutdown that has failed.</summary>
    internal sealed record Resume;

    /// <summary>Answered with <see cref="Done"/> once the node follows nobody and no change of role is under way.</summary>
    internal sealed record Suspend;

    /// <summary>A client asks to be a replica. Answered with the <see cref="Replica"/>, or with <see cref="Refused"/>.</summary>
    /// <param name="Has">The history and the offset that it has; null for SYNC.</param>
    internal sealed record Attach(Session Session, Introduction Introduction, (string Id, long Offset)? Has)
        : INoSerializationVerificationNeeded;

    internal sealed record Refused(string Error);

    internal sealed record Done;

    /// <summary>
    /// News of the node's data or link. It is taken in any state, and answered with <see cref="Done"/> at once.
    /// </summary>
    internal abstract record News : INoSerializationVerificationNeeded;

    /// <summary>The files are loaded, and nothing has been written yet.</summary>
    /// <param name="Position">Their place in a stream, if they hold exactly the data of one.</param>
    internal sealed record Loaded(Position? Position) : News;

    /// <summary>The primary goes on from this node's offset, perhaps under a new id.</summary>
    internal sealed record Continued(string Id) : News;

    internal sealed record FullSyncBegun : News;

    /// <summary>The data is now the primary's snapshot, and no client has seen it yet.</summary>
    internal sealed record FullSyncLoaded(Position Position) : News;

    internal sealed record LinkUp : News;

    internal sealed record LinkDown : News;

    /// <summary>The node has been a primary since its last link, which therefore says nothing of its data.</summary>
    internal sealed record ForgetLastLink : News;

    /// <summary>The work that a change of role was waiting for has ended.</summary>
    private sealed record StepEnded;
}
