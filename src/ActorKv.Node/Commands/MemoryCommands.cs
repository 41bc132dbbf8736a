using ActorKv.Commands;
using ActorKv.Keyspace;
using ActorKv.Node.Memory;
using ActorKv.Node.Ordering;
using ActorKv.Node.Shards;
using static ActorKv.Commands.KeyFlags;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Node.Commands;

/// <summary>MEMORY and its subcommands.</summary>
internal sealed class MemoryCommands(ShardSet shards, Sequencer sequencer)
{
    /// <summary>Below this, the runtime's own memory outweighs the data's.</summary>
    private const long LeastToJudge = 256 << 20;

    public CommandGroup Group => new(Family.Server,
    [
        new("memory", -2, None, NoKeys, null)
        {
            Subcommands =
            [
                new("memory|usage", -3, ReadOnly, new(2, 2, 1), Usage) { KeyFlags = RO },
                new("memory|stats", 2, Alone, NoKeys, Stats),
                new("memory|doctor", 2, Alone, NoKeys, context => context.Reply.Verbatim(Diagnosis() + "\n")),
                new("memory|purge", 2, Alone, NoKeys, Purge),
                new("memory|malloc-stats", 2, Local, NoKeys, context => context.Reply.Bulk("Stats not supported for the current allocator")),
                Help.For("memory"),
            ],
        },
    ]);

    /// <summary>Every value knows its size, so SAMPLES is only checked.</summary>
    private static void Usage(CommandContext context)
    {
        for (int at = 3; at < context.Args.Count; at += 2)
        {
            if (!context.Args.Is(at, "SAMPLES"u8) || at + 1 == context.Args.Count || context.Integer(at + 1) < 0)
                throw new CommandException(Errors.Syntax);
        }

        Cell cell = context.OpenUncounted(context.KeyAt(2), context.Database);
        if (cell.Exists)
            context.Reply.Integer(cell.MemoryUsage);
        else
            context.Reply.Null();
    }

    private void Purge(CommandContext context)
    {
        MemoryReturn.Now(shards.UsedMemory);
        context.Reply.Ok();
    }

    private void Stats(CommandContext context)
    {
        var memory = new MemoryInfo(shards);
        (string Name, object Value)[] fields =
        [
            ("peak.allocated", memory.Peak),
            ("total.allocated", memory.Used),
            ("startup.allocated", ShardSet.StartUpBytes),
            ("overhead.total", memory.Overhead),
            ("keys.count", memory.Tally.Keys),
            ("keys.bytes-per-key", memory.Tally.Bytes / Math.Max(1, memory.Tally.Keys)),
            ("dataset.bytes", memory.Dataset),
            ("dataset.percentage", memory.DatasetPercentage),
            ("peak.percentage", memory.PeakPercentage),
            ("allocator.allocated", memory.Allocated),
            ("fragmentation", memory.Fragmentation),
            ("fragmentation.bytes", memory.Resident - memory.Used),
        ];
        context.Reply.Map(fields.Length);
        foreach ((string name, object value) in fields)
        {
            context.Reply.Bulk(name);
            if (value is long whole)
                context.Reply.Integer(whole);
            else
                context.Reply.Double((double)value);
        }
    }

    private string Diagnosis()
    {
        var memory = new MemoryInfo(shards);
        if (sequencer.MemoryLimit is { IsFull: true })
            return "Memory is over maxmemory and the policy finds nothing to evict, so writes are refused. Delete keys or change either setting.";
        if (memory.Resident < LeastToJudge || memory.Fragmentation < 1.5)
            return "No memory problem was found.";
        return $"The process holds {MemoryInfo.Human(memory.Resident)} for {MemoryInfo.Human(memory.Used)} of data, which peaked at "
            + $"{MemoryInfo.Human(memory.Peak)}. MEMORY PURGE returns garbage to the system, and a restart packs the keys tightly.";
    }
}
