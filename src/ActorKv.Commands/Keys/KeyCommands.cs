using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;

namespace ActorKv.Commands.Keys;

/// <summary>Commands on named keys, whatever they hold.</summary>
internal static class KeyCommands
{
    private const string SameKey = "ERR source and destination objects are the same";

    public static CommandGroup Group { get; } = new(Family.Keyspace,
    [
        new("del", -2, Write, AllKeys, Delete) { KeyFlags = RM | Deletes, Scatter = Scatter.Sum },
        new("unlink", -2, Write | Fast, AllKeys, Delete) { KeyFlags = RM | Deletes, Scatter = Scatter.Sum },
        new("exists", -2, ReadOnly | Fast | NotAUse, AllKeys, CountExisting) { KeyFlags = RO, Scatter = Scatter.Sum },
        new("touch", -2, ReadOnly | Fast | NotAUse, AllKeys, Touch) { KeyFlags = RO, Scatter = Scatter.Sum },
        new("type", 2, ReadOnly | Fast | NotAUse, OneKey, context => context.Reply.Status(context.Open(1).Kind.Name()))
            { KeyFlags = RO },
        new("rename", 3, Write, TwoKeys, Rename) { KeyFlags = RW | Reveals | Deletes, OtherKeyFlags = OW | Updates },
        new("renamenx", 3, Write | Fast, TwoKeys, RenameIfFree)
            { KeyFlags = RW | Reveals | Deletes, OtherKeyFlags = OW | Inserts },
        new("move", 3, Write | Fast, OneKey, Move),
        new("copy", -3, Write | DenyOom, TwoKeys, Copy) { KeyFlags = RO | Reveals, OtherKeyFlags = OW | Updates },
    ]);

    private static void Delete(CommandContext context)
    {
        int deleted = 0;
        for (int at = 1; at < context.Args.Count; at++)
        {
            if (!context.Open(at).Delete())
                continue;
            deleted++;
            context.Notify(KeyEvents.Generic, "del"u8, context.Args[at]);
        }

        context.Reply.Integer(deleted);
    }

    private static void CountExisting(CommandContext context)
    {
        int found = 0;
        for (int at = 1; at < context.Args.Count; at++)
            found += context.Open(at).Exists ? 1 : 0;
        context.Reply.Integer(found);
    }

    /// <summary>Counts as a use even after CLIENT NO-TOUCH.</summary>
    private static void Touch(CommandContext context)
    {
        for (int at = 1; at < context.Args.Count; at++)
            context.OpenUncounted(context.KeyAt(at), context.Database).Touch();
        CountExisting(context);
    }

    private static void Rename(CommandContext context)
    {
        Cell source = OpenExisting(context);
        if (!context.Args[1].SequenceEqual(context.Args[2]))
            Transfer(context, source, context.Open(2));
        context.Reply.Ok();
    }

    private static void RenameIfFree(CommandContext context) => TransferIfFree(context, OpenExisting(context), context.Open(2));

    private static void Move(CommandContext context)
    {
        context.RefuseInCluster("MOVE");
        int database = context.DatabaseNumber(2);
        if (database == context.Database)
            throw new CommandException(SameKey);
        TransferIfFree(context, context.Open(1), context.Open(context.KeyAt(1), database));
    }

    private static void Copy(CommandContext context)
    {
        int database = context.Database;
        bool replaces = false;
        for (int at = 3; at < context.Args.Count; at++)
        {
            if (context.Args.Is(at, "REPLACE"u8))
                replaces = true;
            else if (context.Args.Is(at, "DB"u8) && at + 1 < context.Args.Count)
                database = context.DatabaseNumber(++at);
            else
                throw new CommandException(Errors.Syntax);
        }

        if (database != context.Database)
            context.RefuseInCluster("Copying to another database");
        if (database == context.Database && context.Args[1].SequenceEqual(context.Args[2]))
            throw new CommandException(SameKey);

        Cell source = context.AsRead(context.Open(1));
        Cell target = context.Open(context.KeyAt(2), database);
        bool copies = source.Exists && (replaces || !target.Exists);
        if (copies)
        {
            NotifyIfReplaced(context, ref target);
            ValueLoader.Copy(ref source, ref target);
            context.Notify(KeyEvents.Generic, "copy_to"u8, target.Key.Bytes, database);
            context.CountChanges(1);
        }

        context.Reply.Flag(copies);
    }

    private static Cell OpenExisting(CommandContext context)
    {
        Cell cell = context.Open(1);
        return cell.Exists ? cell : throw new ConflictException(Errors.NoSuchKey);
    }

    private static void TransferIfFree(CommandContext context, Cell source, Cell target)
    {
        bool moves = source.Exists && !target.Exists;
        if (moves)
            Transfer(context, source, target);
        context.Reply.Flag(moves);
    }

    private static void Transfer(CommandContext context, Cell source, Cell target)
    {
        NotifyIfReplaced(context, ref target);
        source.MoveTo(ref target);
        context.CountChanges(1);
        bool isRename = source.Database.Number == target.Database.Number;
        context.Notify(KeyEvents.Generic, isRename ? "rename_from"u8 : "move_from"u8);
        context.Notify(KeyEvents.Generic, isRename ? "rename_to"u8 : "move_to"u8, target.Key.Bytes, target.Database.Number);
    }

    /// <summary>A key that takes another's place counts as new.</summary>
    private static void NotifyIfReplaced(CommandContext context, ref Cell target)
    {
        if (target.Exists)
            context.Notify(KeyEvents.New, "new"u8, target.Key.Bytes, target.Database.Number);
    }
}
