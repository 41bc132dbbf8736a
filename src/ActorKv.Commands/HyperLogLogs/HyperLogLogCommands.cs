using System.Buffers.Binary;
using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;

namespace ActorKv.Commands.HyperLogLogs;

/// <summary>PFADD, PFCOUNT and PFMERGE.</summary>
internal static class HyperLogLogCommands
{
    public static CommandGroup Group { get; } = new(Family.HyperLogLog,
    [
        new("pfadd", -2, Write | DenyOom | Fast, OneKey, Add) { KeyFlags = RW | Inserts },
        new("pfcount", -2, ReadOnly | MayReplicate, AllKeys, Count) { KeyFlags = RW | Reveals },
        new("pfmerge", -2, Write | DenyOom, AllKeys, Merge) { KeyFlags = RW | Reveals | Inserts, OtherKeyFlags = RO | Reveals },
    ]);

    private static void Add(CommandContext context)
    {
        Cell cell = context.Open(1, ValueKind.String);
        using var builder = new SketchBuilder(Sketch.Of(ref cell), context.Shared.HllSparseMaxBytes);
        int changes = cell.Exists ? 0 : 1;
        for (int at = 2; at < context.Args.Count; at++)
        {
            (int register, int rank) = Estimator.Place(context.Args[at]);
            changes += builder.Raise(register, rank) ? 1 : 0;
        }

        if (changes > 0)
        {
            builder.MarkCountStale();
            builder.StoreIn(ref cell);
            context.CountChanges(changes);
            context.Notify(KeyEvents.String, "pfadd"u8, context.Args[1]);
        }

        context.Reply.Flag(changes > 0);
    }

    private static void Count(CommandContext context) =>
        context.Reply.Integer(context.Args.Count == 2 ? CountOne(context) : CountUnion(context));

    /// <summary>The cached count is part of the string, so a read that renews it is propagated, as in Redis.</summary>
    private static long CountOne(CommandContext context)
    {
        Cell cell = context.Open(1, ValueKind.String);
        var sketch = Sketch.Of(ref cell);
        if (sketch.CachedCount is { } cached)
            return cached;

        long count = Estimate(sketch);
        BinaryPrimitives.WriteInt64LittleEndian(cell.Splice(ValueKind.String, Sketch.CountAt, sizeof(long), sizeof(long)), count);
        return count;
    }

    public static long Estimate(Sketch sketch)
    {
        Span<byte> ranks = stackalloc byte[Estimator.Registers];
        sketch.MergeInto(ranks);
        return Estimator.Count(ranks);
    }

    private static long CountUnion(CommandContext context)
    {
        Span<byte> ranks = stackalloc byte[Estimator.Registers];
        Unite(context, ranks);
        return Estimator.Count(ranks);
    }

    private static void Merge(CommandContext context)
    {
        Span<byte> ranks = stackalloc byte[Estimator.Registers];
        bool anyIsDense = Unite(context, ranks);

        Cell target = context.Open(1);
        using var builder = new SketchBuilder(Sketch.Of(ref target), context.Shared.HllSparseMaxBytes);
        if (anyIsDense)
            builder.MakeDense();
        for (int register = 0; register < ranks.Length; register++)
        {
            if (ranks[register] > 0)
                builder.Raise(register, ranks[register]);
        }

        builder.MarkCountStale();
        builder.StoreIn(ref target);
        context.Notify(KeyEvents.String, "pfadd"u8, context.Args[1]);
        context.Reply.Ok();
    }

    /// <summary>Merges every key of the command, and returns whether one is dense.</summary>
    private static bool Unite(CommandContext context, Span<byte> ranks)
    {
        bool anyIsDense = false;
        for (int at = 1; at < context.Args.Count; at++)
        {
            Cell cell = context.Open(at, ValueKind.String);
            var sketch = Sketch.Of(ref cell);
            sketch.MergeInto(ranks);
            anyIsDense |= sketch.IsDense;
        }

        return anyIsDense;
    }
}
