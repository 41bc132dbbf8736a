using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Lists;
using ActorKv.Keyspace.Maps;
using ActorKv.Keyspace.Sets;
using ActorKv.Keyspace.SortedSets;
using ActorKv.Resp;

namespace ActorKv.Commands.Keys;

/// <summary>
/// SORT, whose patterns may name keys on any shard. Text sorts by its bytes. With STORE the result is propagated, since
/// Redis, which may replay the AOF, orders ties in its own way and text by its locale.
/// </summary>
internal static class SortCommand
{
    // A batch's effects share one array, and a short request can ask for any amount.
    private const long MostPropagatedBytes = 1L << 30;
    private const int BulkFraming = 16;

    private static readonly string[] SortedTypes = ["list", "set", "sortedset"];

    public static CommandGroup Group { get; } = new(Family.Keyspace,
    [
        new("sort", -2, Write | DenyOom | Dangerous | WholeKeyspace, OneKey with { InOptions = SortOptions.FindStoreKey }, Sort)
            { KeyFlags = RO | Reveals, OtherKeyFlags = OW | Updates, Categories = SortedTypes },

        // Its patterns name keys too, though no position says which.
        new("sort_ro", -2, ReadOnly | Dangerous | WholeKeyspace, OneKey with { InOptions = _ => 0 }, Sort)
            { Categories = SortedTypes },
    ]);

    private static void Sort(CommandContext context)
    {
        var options = new SortOptions(context);
        Cell source = context.AsRead(context.Open(1));
        if (source.Kind is not (ValueKind.None or ValueKind.List or ValueKind.Set or ValueKind.SortedSet))
            throw new ConflictException(Errors.WrongType);
        if (options.KeepsOrder && (options.StoreAt != 0 || context.IsInner) && source.Kind == ValueKind.Set)
            options.SortByOwnText();

        (long start, long length) = options.Window(source.Count);
        List<byte[]> elements = options.KeepsOrder
            ? Read(source, start, length, options.Descending)
            : Order(context, options, source).GetRange((int)start, (int)length);
        if (options.StoreAt == 0)
            Reply(context, options, elements);
        else
            Store(context, options, elements);
    }

    /// <summary>A set has no order to reverse.</summary>
    private static List<byte[]> Read(Cell source, long skip, long count, bool backwards)
    {
        List<byte[]> elements = [];
        long first = backwards ? source.Count - 1 - skip : skip;
        if (source.Kind == ValueKind.List)
        {
            foreach (ReadOnlySpan<byte> element in new ListValue(source).Read(first, count, backwards))
                elements.Add(element.ToArray());
        }
        else if (source.Kind == ValueKind.SortedSet)
        {
            foreach (ScoredMember item in new SortedSetValue(source).Read(first, count, backwards))
                elements.Add(item.Member.ToArray());
        }
        else
        {
            foreach (MapItem item in new SetValue(source).Items)
            {
                if (elements.Count == count)
                    break;
                if (--skip < 0)
                    elements.Add(item.Name.ToArray());
            }
        }

        return elements;
    }

    private static List<byte[]> Order(CommandContext context, SortOptions options, Cell source)
    {
        // The sort is stable, so equal texts keep a list's or a sorted set's order. Other ties go by the element.
        bool tiesByElement = !options.ByText || source.Kind == ValueKind.Set;
        var comparer = Comparer<Weight>.Create((left, right) =>
            left.Number != right.Number ? left.Number.CompareTo(right.Number)
            : CompareTexts(left.Text, right.Text) is not 0 and var order ? order
            : tiesByElement ? CompareTexts(left.Element, right.Element)
            : 0);

        List<Weight> weights =
            Read(source, 0, source.Count, backwards: false).ConvertAll(element => Weigh(context, options, element));
        return
        [
            .. (options.Descending ? weights.OrderDescending(comparer) : weights.Order(comparer))
                .Select(weight => weight.Element),
        ];
    }

    private static Weight Weigh(CommandContext context, SortOptions options, byte[] element)
    {
        if (options.WeightsAt == 0)
            return options.ByText ? new Weight(element, Text: element) : new Weight(element, ParseNumber(element));
        if (!SortPattern.TryLookUp(context, options.WeightsAt, element, out ReadOnlySpan<byte> value))
            return new Weight(element);
        return options.ByText ? new Weight(element, Text: value.ToArray()) : new Weight(element, ParseNumber(value));
    }

    /// <summary>Looser than other commands, as in Redis: leading spaces pass, a NUL ends the text, and no text is zero.</summary>
    private static double ParseNumber(ReadOnlySpan<byte> text)
    {
        text = text.IndexOf((byte)0) is >= 0 and var end ? text[..end] : text;
        double number = 0;
        return text.IsEmpty
            || (Numbers.TryParseDouble(InlineArguments.SkipSpace(text), out number) && !double.IsSubnormal(number))
            ? number
            : throw new ConflictException("ERR One or more scores can't be converted into double");
    }

    /// <summary>A missing text comes before all others.</summary>
    private static int CompareTexts(byte[]? left, byte[]? right) =>
        left is null || right is null ? (right is null).CompareTo(left is null) : left.AsSpan().SequenceCompareTo(right);

    private static void Reply(CommandContext context, SortOptions options, List<byte[]> elements)
    {
        context.Reply.Array((long)elements.Count * Math.Max(1, options.GetsAt.Count));
        foreach (byte[] element in elements)
        {
            if (context.Reply.Overflowed)
                return;
            if (options.GetsAt.Count == 0)
                context.Reply.Bulk(element);
            foreach (int patternAt in options.GetsAt)
            {
                if (SortPattern.TryLookUp(context, patternAt, element, out ReadOnlySpan<byte> value))
                    context.Reply.Bulk(value);
                else
                    context.Reply.Null();
            }
        }
    }

    private static void Store(CommandContext context, SortOptions options, List<byte[]> elements)
    {
        // Every pattern is read before the target changes, since a pattern may name it.
        List<byte[]> results = [];
        long propagatedBytes = context.Effects.ByteCount;
        foreach (byte[] result in options.GetsAt.Count == 0 ? elements : elements.SelectMany(_ => options.GetsAt, LookUp))
        {
            if ((propagatedBytes += result.Length + BulkFraming) > MostPropagatedBytes)
                throw new CommandException("ERR SORT can't store a result of more than 1gb");
            results.Add(result);
        }

        Cell target = context.Open(options.StoreAt);
        bool replaced = target.Delete();
        var list = new ListValue(target);
        foreach (byte[] result in results)
            list.Push(ListEnd.Right, result);
        PropagateResult(context, context.Args[options.StoreAt], replaced, results);
        context.CountChanges(Math.Max(results.Count, replaced ? 1 : 0));
        if (results.Count > 0)
            context.Notify(KeyEvents.List, "sortstore"u8, target.Key.Bytes);
        else if (replaced)
            context.Notify(KeyEvents.Generic, "del"u8, target.Key.Bytes);
        context.Reply.Integer(results.Count);

        byte[] LookUp(byte[] element, int patternAt) =>
            SortPattern.TryLookUp(context, patternAt, element, out ReadOnlySpan<byte> value) ? value.ToArray() : [];
    }

    private static void PropagateResult(CommandContext context, ReadOnlySpan<byte> target, bool replaced, List<byte[]> results)
    {
        if (replaced)
            context.Propagate("DEL"u8, 1).With(target);
        if (results.Count == 0)
            return;

        EffectWriter push = context.Propagate("RPUSH"u8, 1 + results.Count).With(target);
        foreach (byte[] result in results)
            push.With(result);
    }

    private readonly record struct Weight(byte[] Element, double Number = 0, byte[]? Text = null);
}
