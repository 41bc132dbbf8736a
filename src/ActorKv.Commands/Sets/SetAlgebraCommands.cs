using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Maps;
using ActorKv.Keyspace.Sets;
using ActorKv.Resp;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Sets.SetAlgebra;
using static ActorKv.Commands.Traits;

namespace ActorKv.Commands.Sets;

internal static class SetAlgebraCommands
{
    public static CommandGroup Group { get; } = new(Family.Set,
    [
        new("sinter", -2, ReadOnly | Unordered, AllKeys, context => Answer(context, Intersection(Open(context, 1..)))),
        new("sunion", -2, ReadOnly | Unordered, AllKeys, context => Answer(context, Union(Open(context, 1..)))),
        new("sdiff", -2, ReadOnly | Unordered, AllKeys, context => Answer(context, Difference(Open(context, 1..)))),
        new("sinterstore", -3, Write | DenyOom, AllKeys, context => Store(context, Intersection(Open(context, 2..))))
            { KeyFlags = OW | Updates, OtherKeyFlags = RO | Reveals },
        new("sunionstore", -3, Write | DenyOom, AllKeys, context => Store(context, Union(Open(context, 2..))))
            { KeyFlags = OW | Updates, OtherKeyFlags = RO | Reveals },
        new("sdiffstore", -3, Write | DenyOom, AllKeys, context => Store(context, Difference(Open(context, 2..))))
            { KeyFlags = OW | Updates, OtherKeyFlags = RO | Reveals },
        new("sintercard", -3, ReadOnly, CountedKeys(1), CountIntersection),
    ]);

    private static SetValue[] Open(CommandContext context, Range arguments)
    {
        (int first, int count) = arguments.GetOffsetAndLength(context.Args.Count);
        var sets = new SetValue[count];
        for (int i = 0; i < count; i++)
            sets[i] = new SetValue(context.AsRead(context.Open(first + i, ValueKind.Set)));
        return sets;
    }

    private static void Answer(CommandContext context, PagedMap result)
    {
        context.Reply.Set(result.Count);
        MapWalk members = InOrder(result, out ReadOnlySpan<byte> run) ? new(run, hasValues: false) : result.GetEnumerator();
        foreach (MapItem item in members)
            context.Reply.Bulk(item.Name);
    }

    private static void Store(CommandContext context, PagedMap result)
    {
        Cell target = context.Open(1);
        bool changes = target.Delete() || result.Count > 0;
        var set = new SetValue(target);
        if (InOrder(result, out ReadOnlySpan<byte> run))
            set.Load(run, (int)result.Count);
        else
            set.Adopt(result);
        context.CountChanges(changes ? 1 : 0);
        if (changes)
            context.NotifyStored(KeyEvents.Set, result.Count);
        context.Reply.Integer(result.Count);
    }

    /// <summary>A result of few members, all integers, as an ascending packed run: the order of Redis's intsets.</summary>
    private static bool InOrder(PagedMap result, out ReadOnlySpan<byte> run)
    {
        run = default;
        if (result.Count > MapCell.MostSmallItems)
            return false;

        Span<long> integers = stackalloc long[(int)result.Count];
        (int count, int size) = (0, 0);
        foreach (MapItem item in result)
        {
            if (!Numbers.TryParseInteger(item.Name, out integers[count++]))
                return false;
            size += item.PackedSize(hasValues: false);
        }

        integers.Sort();
        byte[] packed = new byte[size];
        Span<byte> scratch = stackalloc byte[Numbers.MaxIntegerLength];
        int offset = 0;
        foreach (long integer in integers)
            offset += Pack.Write(packed.AsSpan(offset), Numbers.Format(integer, scratch));
        run = packed;
        return true;
    }

    private static void CountIntersection(CommandContext context)
    {
        ref readonly Request args = ref context.Args;
        long keys = context.Integer(1, 1, long.MaxValue, "ERR numkeys should be greater than 0");
        if (keys > args.Count - 2)
            throw new CommandException("ERR Number of keys can't be greater than number of args");

        int options = 2 + (int)keys;
        long limit = 0;
        for (int at = options; at < args.Count; at += 2)
        {
            if (at + 1 == args.Count || !args.Is(at, "LIMIT"u8))
                throw new CommandException(Errors.Syntax);
            limit = context.Count(at + 1, "ERR LIMIT can't be negative");
        }

        context.Reply.Integer(Intersect(Open(context, 2..options), limit == 0 ? long.MaxValue : limit, result: null));
    }
}
