using System.Runtime.InteropServices;
using ActorKv.Commands.Messaging;
using ActorKv.Commands.SortedSets;
using ActorKv.Keyspace;
using ActorKv.Keyspace.SortedSets;
using ActorKv.Resp;

namespace ActorKv.Commands.Geo;

/// <summary>Commands that find the places within a circle or a box.</summary>
internal static class GeoSearchCommands
{
    public static CommandGroup Group { get; } = new(Family.Geo,
    [
        new("georadius", -6, Write | DenyOom, KeyAndTarget(6), context => Radius(context, byMember: false))
            { KeyFlags = RO | Reveals, OtherKeyFlags = OW | Updates },
        new("georadius_ro", -6, ReadOnly, OneKey, context => Radius(context, byMember: false)),
        new("georadiusbymember", -5, Write | DenyOom, KeyAndTarget(5), context => Radius(context, byMember: true))
            { KeyFlags = RO | Reveals, OtherKeyFlags = OW | Updates },
        new("georadiusbymember_ro", -5, ReadOnly, OneKey, context => Radius(context, byMember: true)),
        new("geosearch", -7, ReadOnly, OneKey, context => Search(context, stores: false)),
        new("geosearchstore", -8, Write | DenyOom, TwoKeys, context => Search(context, stores: true))
            { KeyFlags = OW | Updates, OtherKeyFlags = RO | Reveals },
    ]);

    private static KeyPositions KeyAndTarget(int firstOption) => OneKey with
    {
        InOptions = request => GeoQuery.FindTarget(request, firstOption),
        Keywords = [new("STORE", firstOption), new("STOREDIST", firstOption)],
    };

    private static void Radius(CommandContext context, bool byMember)
    {
        SortedSetValue set = context.OpenSortedSet(1);
        var query = new GeoQuery(context, set);
        query.ReadRadius(byMember);
        Answer(context, ref set, query, "georadiusstore"u8);
    }

    private static void Search(CommandContext context, bool stores)
    {
        SortedSetValue set = context.OpenSortedSet(stores ? 2 : 1);
        var query = new GeoQuery(context, set);
        query.ReadSearch(stores);
        Answer(context, ref set, query, "geosearchstore"u8);
    }

    private static void Answer(CommandContext context, ref SortedSetValue set, in GeoQuery query, ReadOnlySpan<byte> storeEvent)
    {
        Span<Match> matches = CollectionsMarshal.AsSpan(Find(ref set, query));
        if (query.Order > 0)
            matches.Sort(static (one, other) => (one.Distance, one.Number).CompareTo((other.Distance, other.Number)));
        else if (query.Order < 0)
            matches.Sort(static (one, other) => (other.Distance, one.Number).CompareTo((one.Distance, other.Number)));
        matches = matches[..(int)Math.Min(matches.Length, query.Count)];

        if (query.Target > 0)
        {
            Store(context, ref set, query, matches, storeEvent);
            return;
        }

        context.Reply.Array(matches.Length);
        foreach (Match match in matches)
            WriteMatch(context.Reply, set[match.Rank], match.Distance / query.Unit, query.Details);
    }

    private static List<Match> Find(ref SortedSetValue set, in GeoQuery query)
    {
        List<Match> matches = [];
        GeoArea area = query.Area;
        foreach (GeoCell cell in area.Cover(stackalloc GeoCell[GeoArea.MostCells]))
        {
            long rank = set.RankOf(Bound.AtScore(cell.FirstScore, after: false));
            long end = set.RankOf(Bound.AtScore(cell.FirstScore + cell.Scores, after: false));
            foreach (ScoredMember item in set.Read(rank, end - rank, backwards: false))
            {
                if (area.DistanceTo(GeoPoint.FromScore(item.Score)) is { } distance)
                    matches.Add(new Match(matches.Count, rank, distance));
                if (query.TakesAny && matches.Count == query.Count)
                    return matches;
                rank++;
            }
        }

        return matches;
    }

    private static void Store(
        CommandContext context, ref SortedSetValue set, in GeoQuery query, ReadOnlySpan<Match> matches, ReadOnlySpan<byte> storeEvent)
    {
        var results = new LargeSortedSet();
        foreach (Match match in matches)
        {
            ScoredMember item = set[match.Rank];
            results.Add(query.StoresDistances ? new ScoredMember(item.Member, match.Distance / query.Unit) : item);
        }

        Cell target = context.Open(query.Target);
        if (!matches.IsEmpty)
        {
            new SortedSetValue(target).Replace(results);
            context.CountChanges(matches.Length);
            context.Notify(KeyEvents.SortedSet, storeEvent, target.Key.Bytes);
        }
        else if (target.Delete())
        {
            context.Notify(KeyEvents.Generic, "del"u8, target.Key.Bytes);
        }

        context.Reply.Integer(matches.Length);
    }

    private static void WriteMatch(ReplyWriter reply, ScoredMember item, double distance, GeoDetails details)
    {
        if (details != GeoDetails.None)
            reply.Array(1 + int.PopCount((int)details));
        reply.Bulk(item.Member);
        if (details.HasFlag(GeoDetails.Distance))
            reply.Distance(distance);
        if (details.HasFlag(GeoDetails.Score))
            reply.Integer((long)item.Score);
        if (details.HasFlag(GeoDetails.Position))
            GeoPoint.FromScore(item.Score).WriteTo(reply);
    }

    /// <summary><paramref name="Number"/> is the order of finding, which breaks ties.</summary>
    private readonly record struct Match(int Number, long Rank, double Distance);
}
