using ActorKv.Commands.Keys;
using ActorKv.Commands.Strings;

namespace ActorKv.Commands;

/// <summary>The commands that need nothing but the keyspace.</summary>
internal static class DataCommands
{
    public static IReadOnlyList<CommandGroup> Groups { get; } =
    [
        StringCommands.Group,
        StringRangeCommands.Group,
        CounterCommands.Group,
        LcsCommand.Group,
        KeyCommands.Group,
        ExpiryCommands.Group,
        DatabaseCommands.Group,
    ];
}
