using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Maps;
using ActorKv.Keyspace.Sets;
using ActorKv.Resp;

namespace ActorKv.Commands.Sets;

internal static class SetCommands
{
    /// <summary>Keeps each propagated removal far below the limits on a request.</summary>
    private const int MembersPerEffect = 1024;

    public static CommandGroup Group { get; } = new(Family.Set,
    [
        new("sadd", -3, Write | DenyOom | Fast, OneKey, Add) { KeyFlags = RW | Inserts },
        new("srem", -3, Write | Fast, OneKey, Remove) { KeyFlags = RW | Deletes },
        new("smove", 4, Write | Fast, TwoKeys, Move) { KeyFlags = RW | Reveals | Deletes, OtherKeyFlags = RW | Inserts },
        new("spop", -2, Write | Fast, OneKey, Pop) { KeyFlags = RW | Reveals | Deletes },
        new("scard", 2, ReadOnly | Fast, OneKey, context => context.Reply.Integer(Open(context).Count)) { KeyFlags = RO },
        new("sismember", 3, ReadOnly | Fast, OneKey, context => context.Reply.Flag(Open(context).Contains(context.Args[2])))
            { KeyFlags = RO },
        new("smismember", -3, ReadOnly | Fast, OneKey, AreMembers),
        new("smembers", 2, ReadOnly | Unordered, OneKey, context => WriteAll(context.Reply, Open(context).Items)),
        new("srandmember", -2, ReadOnly, OneKey, RandomMembers),
        new("sscan", -3, ReadOnly, OneKey, Scan),
    ]);

    private static SetValue Open(CommandContext context) => new(context.Open(1, ValueKind.Set));

    private static void Add(CommandContext context)
    {
        SetValue set = Open(context);
        int added = 0;
        for (int at = 2; at < context.Args.Count; at++)
            added += set.Add(context.Args[at]) ? 1 : 0;
        if (added > 0)
            context.Notify(KeyEvents.Set, "sadd"u8);
        context.Reply.Integer(added);
    }

    private static void Remove(CommandContext context)
    {
        SetValue set = Open(context);
        int removed = 0;
        for (int at = 2; at < context.Args.Count; at++)
            removed += set.Remove(context.Args[at]) ? 1 : 0;
        if (removed > 0)
            context.NotifyRemoval(KeyEvents.Set, "srem"u8, context.Args[1], set.Count);
        context.Reply.Integer(removed);
    }

    private static void Move(CommandContext context)
    {
        SetValue source = Open(context);
        if (source.Count == 0)
        {
            context.Reply.Flag(false);
            return;
        }

        var target = new SetValue(context.Open(2, ValueKind.Set));
        ReadOnlySpan<byte> member = context.Args[3];
        bool isMember = source.Contains(member);
        if (isMember && !context.Args[1].SequenceEqual(context.Args[2]))
        {
            source.Remove(member);
            context.NotifyRemoval(KeyEvents.Set, "srem"u8, context.Args[1], source.Count);
            if (target.Add(member))
                context.Notify(KeyEvents.Set, "sadd"u8, context.Args[2]);
        }

        context.Reply.Flag(isMember);
    }

    // Each form of SPOP writes its reply first, so that members which don't fit in it stay in the set.
    private static void Pop(CommandContext context)
    {
        if (context.Args.Count > 3)
            throw new CommandException(Errors.Syntax);
        long? count = context.Args.Count == 3 ? context.Count(2) : null;
        Cell cell = context.Open(1, ValueKind.Set);
        long before = cell.Count;
        if (count is null)
            PopOne(context, new SetValue(cell));
        else if (count < before)
            PopSome(context, new SetValue(cell), count.Value);
        else
            PopAll(context, cell);
        if (cell.Count < before)
            context.NotifyRemoval(KeyEvents.Set, "spop"u8, context.Args[1], cell.Count);
    }

    private static void PopOne(CommandContext context, SetValue set)
    {
        if (set.Count == 0)
        {
            context.Reply.Null();
            return;
        }

        var source = new MapPicks(set.Items);
        ReadOnlySpan<byte> member = set.Items.At(RandomPicks.Position(ref source)).Name;
        context.Reply.Bulk(member);
        if (context.Reply.Overflowed)
            return;
        context.Propagate("SREM"u8, 2).With(context.Args[1]).With(member);
        set.Remove(member);
    }

    private static void PopSome(CommandContext context, SetValue set, long count)
    {
        var picked = new ByteBuffer();
        var source = new MapPicks(set.Items, picked);
        context.Reply.Set(count);
        new RandomPicks(count, WithValues: false).WriteDistinct(context.Reply, ref source, count);
        if (context.Reply.Overflowed)
            return;

        for (int offset = 0; count > 0; count -= MembersPerEffect)
        {
            long members = Math.Min(count, MembersPerEffect);
            EffectWriter effect = context.Propagate("SREM"u8, 1 + members).With(context.Args[1]);
            for (; members > 0; members--)
            {
                ReadOnlySpan<byte> member = Pack.Read(picked.Span, ref offset);
                effect.With(member);
                set.Remove(member);
            }
        }
    }

    private static void PopAll(CommandContext context, Cell cell)
    {
        long count = cell.Count;
        WriteAll(context.Reply, new SetValue(cell).Items);
        if (context.Reply.Overflowed || !cell.Delete())
            return;
        context.Propagate("DEL"u8, 1).With(context.Args[1]);
        context.CountChanges(count);
    }

    private static void AreMembers(CommandContext context)
    {
        SetValue set = Open(context);
        context.Reply.Array(context.Args.Count - 2);
        for (int at = 2; at < context.Args.Count; at++)
            context.Reply.Flag(set.Contains(context.Args[at]));
    }

    private static void WriteAll(ReplyWriter reply, MapView members)
    {
        reply.Set(members.Count);
        reply.Names(members);
    }

    private static void RandomMembers(CommandContext context) =>
        RandomPicks.Parse(context).Reply(context.Reply, new MapPicks(Open(context).Items));

    private static void Scan(CommandContext context) =>
        MapReplies.Scan(context, ScanOptions.Cursor(context, 2), Open(context).Items, hasValues: false);
}
