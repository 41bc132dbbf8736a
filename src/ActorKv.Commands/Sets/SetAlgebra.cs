using ActorKv.Keyspace.Maps;
using ActorKv.Keyspace.Sets;

namespace ActorKv.Commands.Sets;

/// <summary>Intersection, union and difference, into a new map that belongs to no key. The operands may be reordered.</summary>
internal static class SetAlgebra
{
    /// <summary>From this many look-ups among this many members, copying a small set to a map beats searching its run.</summary>
    private const int WorthIndexing = 64;

    public static PagedMap Intersection(SetValue[] sets)
    {
        var result = new PagedMap(hasValues: false);
        Intersect(sets, long.MaxValue, result);
        return result;
    }

    /// <summary>Counts the common members up to a limit, and adds them to a result if there is one.</summary>
    public static long Intersect(SetValue[] sets, long limit, PagedMap? result)
    {
        Array.Sort(sets, static (left, right) => left.Count.CompareTo(right.Count));
        Lookup[] others = LookupsAfterFirst(sets);
        long found = 0;
        foreach (MapItem item in sets[0].Items)
        {
            if (AnyAnswers(false, others, item.Name))
                continue;
            result?.Set(item.Name);
            if (++found == limit)
                break;
        }

        return found;
    }

    public static PagedMap Union(params ReadOnlySpan<SetValue> sets)
    {
        var result = new PagedMap(hasValues: false);
        foreach (SetValue set in sets)
        {
            foreach (MapItem item in set.Items)
                result.Set(item.Name);
        }

        return result;
    }

    /// <summary>
    /// Looks up each member of the first set in the others, or strikes theirs from a copy, whichever is less work.
    /// </summary>
    public static PagedMap Difference(SetValue[] sets)
    {
        long members = 0;
        foreach (SetValue set in sets)
            members += set.Count;
        return sets[0].Count * (sets.Length - 1) <= 2 * members ? DifferenceByLookup(sets) : DifferenceByRemoval(sets);
    }

    private static PagedMap DifferenceByLookup(SetValue[] sets)
    {
        var result = new PagedMap(hasValues: false);
        Lookup[] others = LookupsAfterFirst(sets);
        foreach (MapItem item in sets[0].Items)
        {
            if (!AnyAnswers(true, others, item.Name))
                result.Set(item.Name);
        }

        return result;
    }

    private static PagedMap DifferenceByRemoval(SetValue[] sets)
    {
        PagedMap result = Union(sets[0]);
        foreach (SetValue set in sets.AsSpan(1))
        {
            foreach (MapItem item in set.Items)
                result.Remove(item.Name);
        }

        return result;
    }

    private static Lookup[] LookupsAfterFirst(SetValue[] sets)
    {
        var lookups = new Lookup[sets.Length - 1];
        for (int i = 1; i < sets.Length; i++)
        {
            bool indexes = !sets[i].IsLarge && Math.Min(sets[0].Count, sets[i].Count) >= WorthIndexing;
            lookups[i - 1] = new Lookup(sets[i], indexes ? Union(sets[i]) : null);
        }

        return lookups;
    }

    private static bool AnyAnswers(bool answer, Lookup[] lookups, ReadOnlySpan<byte> member)
    {
        foreach (ref Lookup lookup in lookups.AsSpan())
        {
            if (lookup.Contains(member) == answer)
                return true;
        }

        return false;
    }

    private struct Lookup(SetValue set, PagedMap? index)
    {
        private SetValue _set = set;

        public bool Contains(ReadOnlySpan<byte> member) => index?.TryGet(member, out _) ?? _set.Contains(member);
    }
}
