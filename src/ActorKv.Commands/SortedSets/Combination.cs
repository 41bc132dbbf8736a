using ActorKv.Keyspace.Maps;
using ActorKv.Keyspace.SortedSets;

namespace ActorKv.Commands.SortedSets;

internal enum Aggregate
{
    Sum,
    Min,
    Max,
}

/// <summary>Works out the members and scores of a union, intersection or difference.</summary>
internal static class Combination
{
    public static PagedMap Union(Operand[] operands, Aggregate aggregate)
    {
        var result = new PagedMap(hasValues: true);
        foreach (Operand operand in SmallestFirst(operands))
        {
            foreach (MapItem item in operand.Items)
            {
                double score = operand.WeightedScoreOf(item);
                result.SetScore(item.Name, result.ScoreOf(item.Name) is { } earlier ? Join(earlier, score, aggregate) : score);
            }
        }

        return result;
    }

    public static PagedMap Intersection(Operand[] operands, Aggregate aggregate)
    {
        var result = new PagedMap(hasValues: true);
        operands = SmallestFirst(operands);
        foreach (MapItem item in operands[0].Items)
        {
            if (CommonScore(operands, item, aggregate) is { } score)
                result.SetScore(item.Name, score);
        }

        return result;
    }

    public static long IntersectionSize(Operand[] operands, long limit)
    {
        long size = 0;
        operands = SmallestFirst(operands);
        for (MapWalk walk = operands[0].Items; size < limit && walk.MoveNext();)
        {
            if (CommonScore(operands, walk.Current, Aggregate.Sum) is not null)
                size++;
        }

        return size;
    }

    public static PagedMap Difference(Operand[] operands)
    {
        // Small operands are pooled, so that many of them don't each cost a pass over the first.
        Operand first = operands[0];
        var pooled = new PagedMap(hasValues: false);
        List<Operand> probed = [];
        foreach (Operand other in operands.AsSpan(1))
        {
            if (other.Count >= first.Count / 4)
            {
                probed.Add(other);
                continue;
            }

            foreach (MapItem item in other.Items)
                pooled.Set(item.Name);
        }

        var result = new PagedMap(hasValues: true);
        foreach (MapItem item in first.Items)
        {
            if (!pooled.TryGet(item.Name, out _) && !AnyHolds(probed, item.Name))
                result.SetScore(item.Name, first.ScoreOf(item));
        }

        return result;
    }

    /// <summary>Rounding makes a sum depend on its order. This is Redis's, so an AOF gives the same scores in both.</summary>
    private static Operand[] SmallestFirst(Operand[] operands) => [.. operands.OrderBy(operand => operand.Count)];

    /// <summary>The joined score of an item of the first operand; null if another lacks it.</summary>
    private static double? CommonScore(Operand[] operands, MapItem item, Aggregate aggregate)
    {
        double joined = operands[0].WeightedScoreOf(item);
        foreach (Operand other in operands.AsSpan(1))
        {
            if (other.Find(item.Name) is not { } score)
                return null;
            joined = Join(joined, score * other.Weight, aggregate);
        }

        return joined;
    }

    private static bool AnyHolds(List<Operand> operands, ReadOnlySpan<byte> member)
    {
        foreach (Operand operand in operands)
        {
            if (operand.Find(member) is not null)
                return true;
        }

        return false;
    }

    /// <summary>The next score may be NaN, but the result never is.</summary>
    private static double Join(double joined, double next, Aggregate aggregate) => aggregate switch
    {
        Aggregate.Min => next < joined ? next : joined,
        Aggregate.Max => next > joined ? next : joined,
        _ => double.IsNaN(joined + next) ? 0 : joined + next,
    };
}
