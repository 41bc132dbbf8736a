using ActorKv.Keyspace.SortedSets;

namespace ActorKv.Commands.SortedSets;

/// <summary>ZUNION, ZINTER, ZDIFF and their variants.</summary>
internal static class CombineCommands
{
    private static readonly KeyPositions TargetAndCountedKeys = OneKey with { CountAt = 2 };

    private enum Operator
    {
        Union,
        Intersection,
        Difference,
    }

    public static CommandGroup Group { get; } = new(Family.SortedSet,
    [
        new("zunion", -3, ReadOnly, CountedKeys(1), context => Combine(context, Operator.Union, store: false)),
        new("zinter", -3, ReadOnly, CountedKeys(1), context => Combine(context, Operator.Intersection, store: false)),
        new("zdiff", -3, ReadOnly, CountedKeys(1), context => Combine(context, Operator.Difference, store: false)),
        new("zunionstore", -4, Write | DenyOom, TargetAndCountedKeys, context => Combine(context, Operator.Union, store: true))
            { KeyFlags = OW | Updates, OtherKeyFlags = RO | Reveals },
        new("zinterstore", -4, Write | DenyOom, TargetAndCountedKeys,
            context => Combine(context, Operator.Intersection, store: true))
            { KeyFlags = OW | Updates, OtherKeyFlags = RO | Reveals },
        new("zdiffstore", -4, Write | DenyOom, TargetAndCountedKeys,
            context => Combine(context, Operator.Difference, store: true))
            { KeyFlags = OW | Updates, OtherKeyFlags = RO | Reveals },
        new("zintercard", -3, ReadOnly, CountedKeys(1), IntersectionSize),
    ]);

    private static void Combine(CommandContext context, Operator kind, bool store)
    {
        int countAt = store ? 2 : 1;
        Operand[] operands = OpenOperands(context, countAt);
        (Aggregate aggregate, bool withScores) = (Aggregate.Sum, false);
        for (int at = countAt + operands.Length + 1; at < context.Args.Count; at++)
        {
            int following = context.Args.Count - at - 1;
            if (kind != Operator.Difference && following >= operands.Length && context.Args.Is(at, "WEIGHTS"u8))
                at = ReadWeights(context, at, operands);
            else if (kind != Operator.Difference && following > 0 && context.Args.Is(at, "AGGREGATE"u8))
                aggregate = ReadAggregate(context, ++at);
            else if (!store && context.Args.Is(at, "WITHSCORES"u8))
                withScores = true;
            else
                throw new CommandException(Errors.Syntax);
        }

        var result = new LargeSortedSet(kind switch
        {
            Operator.Union => Combination.Union(operands, aggregate),
            Operator.Intersection => Combination.Intersection(operands, aggregate),
            _ => Combination.Difference(operands),
        });
        if (store)
            RangeCommands.StoreResult(context, result);
        else
            context.Reply.Items(result.Read(0, result.Count, backwards: false), context.Reply.Shape(withScores));
    }

    private static void IntersectionSize(CommandContext context)
    {
        Operand[] operands = OpenOperands(context, countAt: 1);
        long limit = 0;
        for (int at = operands.Length + 2; at < context.Args.Count; at += 2)
        {
            if (at + 1 == context.Args.Count || !context.Args.Is(at, "LIMIT"u8))
                throw new CommandException(Errors.Syntax);
            limit = context.Count(at + 1, "ERR LIMIT can't be negative");
        }

        context.Reply.Integer(Combination.IntersectionSize(operands, limit == 0 ? long.MaxValue : limit));
    }

    private static Operand[] OpenOperands(CommandContext context, int countAt)
    {
        long count = context.Integer(countAt);
        if (count < 1)
            throw new CommandException($"ERR at least 1 input key is needed for '{context.Command.Name}' command");
        if (count >= context.Args.Count - countAt)
            throw new CommandException(Errors.Syntax);

        var operands = new Operand[count];
        for (int i = 0; i < operands.Length; i++)
            operands[i] = new Operand(context.AsRead(context.Open(countAt + 1 + i)));
        return operands;
    }

    /// <summary>Returns the position of the last weight.</summary>
    private static int ReadWeights(CommandContext context, int at, Operand[] operands)
    {
        foreach (Operand operand in operands)
            operand.Weight = context.Double(++at, "ERR weight value is not a float");
        return at;
    }

    private static Aggregate ReadAggregate(CommandContext context, int at) =>
        context.Args.Is(at, "SUM"u8) ? Aggregate.Sum
        : context.Args.Is(at, "MIN"u8) ? Aggregate.Min
        : context.Args.Is(at, "MAX"u8) ? Aggregate.Max
        : throw new CommandException(Errors.Syntax);
}
