using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Streams;

namespace ActorKv.Commands.Streams;

/// <summary>A consumer group that a command names, with its stream.</summary>
internal readonly struct NamedGroup(Cell cell, LargeStream stream, ConsumerGroup group)
{
    public LargeStream Stream => stream;

    public ConsumerGroup Group => group;

    public ReadOnlySpan<byte> Key => cell.Key.Bytes;

    /// <summary>Must come before any change. As in Redis, WATCH does not see changes to groups.</summary>
    public void BeginChange() => cell.EditUnwatched();

    public Consumer AddConsumer(CommandContext context, ReadOnlySpan<byte> name)
    {
        BeginChange();
        context.Propagate("XGROUP"u8, 4).With("CREATECONSUMER"u8).With(Key).With(group.Name).With(name);
        context.Changes++;
        context.Notify(KeyEvents.Stream, "xgroup-createconsumer"u8, Key);
        return group.AddConsumer(name, context.Now);
    }

    /// <summary>Begins a change on a consumer's behalf, and creates it if need be. When it was seen is not propagated.</summary>
    public Consumer Visit(CommandContext context, ReadOnlySpan<byte> name)
    {
        BeginChange();
        Consumer consumer = group.Consumers.Find(name) ?? AddConsumer(context, name);
        consumer.SeenAt = context.Now;
        return consumer;
    }

    public void PropagatePosition(CommandContext context) => context.Propagate("XGROUP"u8, 6)
        .With("SETID"u8).With(Key).With(group.Name).With(group.LastDelivered).With("ENTRIESREAD"u8).With(group.EntriesRead);
}

/// <summary>Finds the streams and groups that arguments name.</summary>
internal static class StreamAccess
{
    /// <summary>Null if the key is absent.</summary>
    public static LargeStream? Stream(this CommandContext context, int argument) =>
        (LargeStream?)context.Open(argument, ValueKind.Stream).Large;

    /// <summary>The stream in a cell, about to be changed. An absent key is created.</summary>
    public static LargeStream EditStream(this ref Cell cell)
    {
        if (!cell.Exists)
            cell.Set(ValueKind.Stream, new LargeStream(), Expiry.Never);
        return cell.Edit<LargeStream>();
    }

    public static NamedGroup? FindGroup(this Cell cell, ReadOnlySpan<byte> name) =>
        cell.Large is LargeStream stream && stream.Groups.Find(name) is { } group ? new NamedGroup(cell, stream, group) : null;

    /// <summary>The error for a missing key is the same as for a missing group.</summary>
    public static NamedGroup RequireGroup(this CommandContext context, int keyAt = 1, int groupAt = 2, string errorEnd = "") =>
        context.Open(keyAt, ValueKind.Stream).FindGroup(context.Args[groupAt]) ?? throw new ConflictException(
            $"NOGROUP No such key '{context.Quote(keyAt)}' or consumer group '{context.Quote(groupAt)}'{errorEnd}");

    /// <summary>For subcommands, which name a key and then its group.</summary>
    public static NamedGroup RequireGroup(this CommandContext context, Cell cell) => cell.FindGroup(context.Args[3])
        ?? throw new ConflictException($"NOGROUP No such consumer group '{context.Quote(3)}' for key name '{context.Quote(2)}'");

    public static CommandException SubcommandSyntax(this CommandContext context) => new(
        $"ERR unknown subcommand or wrong number of arguments for '{context.Quote(1)}'. "
        + $"Try {context.Args.Text(0).ToUpperInvariant()} HELP.");

    public static string Quote(this CommandContext context, int argument) =>
        CommandTable.Echo(context.Args[argument], limit: 64 << 10);
}
