using ActorKv.Commands.Bitmaps;
using ActorKv.Commands.Blocking;
using ActorKv.Commands.Geo;
using ActorKv.Commands.Hashes;
using ActorKv.Commands.HyperLogLogs;
using ActorKv.Commands.Keys;
using ActorKv.Commands.Lists;
using ActorKv.Commands.Messaging;
using ActorKv.Commands.Scripting;
using ActorKv.Commands.Sets;
using ActorKv.Commands.SortedSets;
using ActorKv.Commands.Streams;
using ActorKv.Commands.Strings;

namespace ActorKv.Commands;

/// <summary>The commands that need nothing but the keyspace.</summary>
internal static class DataCommands
{
    public static IReadOnlyList<CommandGroup> Groups { get; } =
    [
        CounterCommands.Group,
        LcsCommand.Group,
        StringCommands.Group,
        StringRangeCommands.Group,
        BitCommands.Group,
        BitFieldCommands.Group,
        BitOpCommand.Group,
        HyperLogLogCommands.Group,
        SketchDebugCommands.Group,
        GeoCommands.Group,
        GeoSearchCommands.Group,
        DatabaseCommands.Group,
        ExpiryCommands.Group,
        KeyCommands.Group,
        ObjectCommands.Group,
        SortCommand.Group,
        ListCommands.Group,
        ListEndCommands.Group,
        FieldExpiryCommands.Group,
        HashCommands.Group,
        TimedAccessCommands.Group,
        SetAlgebraCommands.Group,
        SetCommands.Group,
        AddCommands.Group,
        CombineCommands.Group,
        MemberCommands.Group,
        PopCommands.Group,
        RangeCommands.Group,
        ClaimCommands.Group,
        EntryCommands.Group,
        GroupCommands.Group,
        PendingCommands.Group,
        ReadCommands.Group,
        StreamInfoCommands.Group,
        BlockingPops.Lists,
        BlockingPops.SortedSets,
        PublishCommands.Group,
        SubscribeCommands.Group,
        ScriptCommands.Group,
    ];
}
