using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Streams;

namespace ActorKv.Commands.Streams;

/// <summary>XGROUP, which makes and removes consumer groups and their consumers.</summary>
internal static class GroupCommands
{
    private static readonly KeyPositions SecondArgument = new(2, 2, 1);

    public static CommandGroup Group { get; } = new(Family.Stream,
    [
        new("xgroup", -2, Traits.None, NoKeys, null)
        {
            Subcommands =
            [
                new("xgroup|create", -5, Write | DenyOom, SecondArgument, Create) { KeyFlags = RW | Inserts },
                new("xgroup|setid", -5, Write, SecondArgument, SetId) { KeyFlags = RW | Updates },
                new("xgroup|destroy", 4, Write, SecondArgument, Destroy) { KeyFlags = RW | Deletes },
                new("xgroup|createconsumer", 5, Write | DenyOom, SecondArgument, CreateConsumer) { KeyFlags = RW | Inserts },
                new("xgroup|delconsumer", 5, Write, SecondArgument, DeleteConsumer) { KeyFlags = RW | Deletes },
                Help.For("xgroup"),
            ],
        },
    ]);

    private static void Create(CommandContext context)
    {
        (long entriesRead, bool makesStream) = ParseOptions(context, isCreate: true);
        Cell cell = makesStream ? context.Open(2, ValueKind.Stream) : OpenExisting(context);
        if (context.Args.Count > 8)
            throw context.SubcommandSyntax();
        StreamId id = context.Args[4] is [(byte)'$'] ? ((LargeStream?)cell.Large)?.LastId ?? StreamId.Zero : context.Id(4);
        if (cell.FindGroup(context.Args[3]) is not null)
            throw new ConflictException("BUSYGROUP Consumer Group name already exists");

        (cell.Exists ? (LargeStream)cell.EditUnwatched() : cell.EditStream()).AddGroup(context.Args[3], id, entriesRead);
        Changed(context, "xgroup-create"u8);
        context.Reply.Ok();
    }

    private static void SetId(CommandContext context)
    {
        long entriesRead = ParseOptions(context, isCreate: false).EntriesRead;
        NamedGroup named = context.RequireGroup(OpenExisting(context));
        if (context.Args.Count > 7)
            throw context.SubcommandSyntax();
        StreamId id = context.Args[4] is [(byte)'$'] ? named.Stream.LastId : context.IdOrExtreme(4);

        named.BeginChange();
        named.Group.LastDelivered = id;
        named.Group.EntriesRead = entriesRead;
        Changed(context, "xgroup-setid"u8);
        context.Reply.Ok();
    }

    private static void Destroy(CommandContext context)
    {
        NamedGroup? found = OpenExisting(context).FindGroup(context.Args[3]);
        if (found is { } named)
        {
            named.BeginChange();
            named.Stream.RemoveGroup(named.Group);
            Changed(context, "xgroup-destroy"u8);

            // Its blocked readers get an error.
            context.Listener?.Changing(context.Database, named.Key);
        }

        context.Reply.Flag(found is not null);
    }

    private static void CreateConsumer(CommandContext context)
    {
        NamedGroup named = context.RequireGroup(OpenExisting(context));
        bool isNew = named.Group.Consumers.Find(context.Args[4]) is null;
        if (isNew)
            named.AddConsumer(context, context.Args[4]);
        context.Reply.Flag(isNew);
    }

    private static void DeleteConsumer(CommandContext context)
    {
        NamedGroup named = context.RequireGroup(OpenExisting(context));
        Consumer? consumer = named.Group.Consumers.Find(context.Args[4]);
        context.Reply.Integer(consumer?.Pending.Count ?? 0);
        if (consumer is null)
            return;
        named.BeginChange();
        named.Group.RemoveConsumer(consumer);
        Changed(context, "xgroup-delconsumer"u8);
    }

    private static (long EntriesRead, bool MakesStream) ParseOptions(CommandContext context, bool isCreate)
    {
        (long entriesRead, bool makesStream) = (StreamSummary.Unknown, false);
        for (int at = 5; at < context.Args.Count; at++)
        {
            if (isCreate && context.Args.Is(at, "MKSTREAM"u8))
                makesStream = true;
            else if (!context.Args.Is(at, "ENTRIESREAD"u8) || at + 1 == context.Args.Count)
                throw context.SubcommandSyntax();
            else if ((entriesRead = context.Integer(++at)) < StreamSummary.Unknown)
                throw new CommandException("ERR value for ENTRIESREAD must be positive or -1");
        }

        return (entriesRead, makesStream);
    }

    private static Cell OpenExisting(CommandContext context)
    {
        Cell cell = context.Open(2, ValueKind.Stream);
        return cell.Exists ? cell : throw new ConflictException("ERR The XGROUP subcommand requires the key to exist. "
            + "Note that for CREATE you may want to use the MKSTREAM option to create an empty stream automatically.");
    }

    private static void Changed(CommandContext context, ReadOnlySpan<byte> eventName)
    {
        context.CountChanges(1);
        context.Notify(KeyEvents.Stream, eventName, context.Args[2]);
    }
}
