using System.Runtime.CompilerServices;
using System.Text;
using ActorKv.Keyspace;

namespace ActorKv.Commands.Messaging;

/// <summary>The classes of keyspace notification, and the two kinds of channel that carry them.</summary>
[Flags]
internal enum KeyEvents
{
    None = 0,
    Generic = 1 << 0,
    String = 1 << 1,
    List = 1 << 2,
    Set = 1 << 3,
    Hash = 1 << 4,
    SortedSet = 1 << 5,
    Expired = 1 << 6,
    Evicted = 1 << 7,
    Stream = 1 << 8,
    Module = 1 << 9,
    New = 1 << 10,
    OnKeyChannel = 1 << 11,
    OnEventChannel = 1 << 12,
    Miss = 1 << 13,
}

internal static class KeyEventPublishing
{
    /// <summary>Publishes a keyspace notification for the key in argument 1, if its class is switched on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Notify(this CommandContext context, KeyEvents kind, ReadOnlySpan<byte> name)
    {
        if ((context.Shared.KeyEvents & kind) != 0)
            context.Notify(kind, name, context.Args[1]);
    }

    /// <summary>Publishes a keyspace notification for a key of the selected database, if its class is switched on.</summary>
    public static void Notify(this CommandContext context, KeyEvents kind, ReadOnlySpan<byte> name, ReadOnlySpan<byte> key) =>
        context.Notify(kind, name, key, context.Database);

    public static void Notify(this CommandContext context, KeyEvents kind, ReadOnlySpan<byte> name, ReadOnlySpan<byte> key, int database)
    {
        if ((context.Shared.KeyEvents & kind) != 0 && !context.Shared.Hub.IsEmpty && context.Origin != Origin.File)
            Publish(context, name, key, database);
    }

    /// <summary>For a command that took items from a collection: its own event, then <c>del</c> if none are left.</summary>
    public static void NotifyRemoval(this CommandContext context, KeyEvents kind, ReadOnlySpan<byte> name, ReadOnlySpan<byte> key, long left)
    {
        context.Notify(kind, name, key);
        if (left == 0)
            context.Notify(KeyEvents.Generic, "del"u8, key);
    }

    /// <summary>For a command that put a result in a key's place: an event named as the command, or <c>del</c> for an empty result.</summary>
    public static void NotifyStored(this CommandContext context, KeyEvents kind, long count)
    {
        if (count == 0)
            context.Notify(KeyEvents.Generic, "del"u8);
        else if ((context.Shared.KeyEvents & kind) != 0)
            context.Notify(kind, Encoding.ASCII.GetBytes(context.Command.Name));
    }

    private static void Publish(CommandContext context, ReadOnlySpan<byte> name, ReadOnlySpan<byte> key, int database)
    {
        SharedState shared = context.Shared;
        if (shared.KeyEvents.HasFlag(KeyEvents.OnKeyChannel))
            shared.Hub.Publish(context, TopicKind.Channel, [.. Encoding.ASCII.GetBytes($"__keyspace@{database}__:"), .. key], name);
        if (shared.KeyEvents.HasFlag(KeyEvents.OnEventChannel))
            shared.Hub.Publish(context, TopicKind.Channel, [.. Encoding.ASCII.GetBytes($"__keyevent@{database}__:"), .. name], key);
    }
}
