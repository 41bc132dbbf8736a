using ActorKv.Cluster.Map;
using ActorKv.Commands.Routing;

namespace ActorKv.Cluster.Placement;

/// <summary>Evens the slots out, one move at a time. A move that is dropped from the map has changed nothing.</summary>
internal static class Slots
{
    // Each move reads all of its source's keys, but what is lost by a failed one, and what waits at its end, stay small.
    private const int MostInMove = 1024;

    public static void Update(MapBuilder builder)
    {
        if (builder.Map.Move is { } move)
            Conclude(builder, move);
        else
            Begin(builder);
    }

    /// <summary>How many slots each group has beyond its share. The larger shares go to those that have most.</summary>
    public static List<(Group Group, int Excess)> Excesses(ClusterMap map)
    {
        int active = map.Groups.Count(group => !group.IsRetiring);
        return
        [
            .. map.Groups.OrderBy(group => group.IsRetiring).ThenByDescending(group => group.SlotCount).Select((group, rank) =>
                (group, group.SlotCount - (group.IsRetiring ? 0 : (HashSlot.Count / active) + (rank < HashSlot.Count % active ? 1 : 0)))),
        ];
    }

    private static void Begin(MapBuilder builder)
    {
        List<(Group Group, int Excess)> ready =
            [.. Excesses(builder.Map).Where(each => builder.OfSteadyPrimary(each.Group) is { IsClean: true }).OrderBy(each => each.Excess)];
        (Group? target, int lack) = ready.Find(each => each.Excess < 0 && builder.OfPrimary(each.Group)!.TakesWrites);
        if (target is null || ready[^1] is not (var source, > 0 and var excess))
            return;
        builder.Map.Move = new SlotMove
        {
            Id = builder.Epoch,
            Source = source.Id,
            Target = target.Id,
            Slots = source.Slots.TakeLast(Math.Min(MostInMove, Math.Min(excess, -lack))),
        };
    }

    private static void Conclude(MapBuilder builder, SlotMove move)
    {
        (Group source, Group target) = (builder.Map.GroupOf(move.Source)!, builder.Map.GroupOf(move.Target)!);
        if (builder.OfPrimary(source)?.Move is not { Stage: not Progress.Types.Stage.Running } progress || progress.Id != move.Id)
            return;
        if (progress.Stage == Progress.Types.Stage.Ready)
        {
            source.Slots = source.Slots.Except(move.Slots);
            target.Slots = target.Slots.Concat(move.Slots);
            target.LeastOffset = progress.Offset;
        }

        builder.Map.Move = null;
    }
}
