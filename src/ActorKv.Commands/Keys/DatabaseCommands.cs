using System.Text;
using ActorKv.Keyspace;
using ActorKv.Keyspace.Tables;

namespace ActorKv.Commands.Keys;

/// <summary>Commands on whole databases, of which every shard holds a part.</summary>
internal static class DatabaseCommands
{
    private const int KeysPerStep = 256;
    private const int MostRandomTries = 100;
    private const int RandomSample = 16;

    public static CommandGroup Group { get; } = new(Family.Keyspace,
    [
        new("keys", 2, ReadOnly | Dangerous | WholeKeyspace | Unordered, NoKeys, ListKeys),
        new("scan", -2, ReadOnly | WholeKeyspace, NoKeys, Scan),
        new("randomkey", 1, ReadOnly | WholeKeyspace, NoKeys, RandomKey),
        new("dbsize", 1, ReadOnly | Fast | WholeKeyspace, NoKeys, context => context.Reply.Integer(CountKeys(context))),
        new("flushdb", -1, Write | Dangerous | WholeKeyspace | Flush, NoKeys, context => Empty(context, context.Database, 1)),
        new("flushall", -1, Write | Dangerous | WholeKeyspace | Flush, NoKeys, FlushAll),
        new("swapdb", 3, Write | Fast | Dangerous | WholeKeyspace, NoKeys, Swap),
    ]);

    private static void ListKeys(CommandContext context)
    {
        int begin = context.Reply.BeginArray();
        Walk(context, 0, long.MaxValue, default(ScanOptions) with { PatternAt = 1 }, out long listed);
        context.Reply.EndArray(begin, listed);
    }

    private static void Scan(CommandContext context)
    {
        ulong cursor = ScanOptions.Cursor(context, 1);
        var options = ScanOptions.Parse(context, 2);
        int begin = context.Reply.BeginArray();
        cursor = Walk(context, cursor, options.Count, options, out long listed);
        context.Reply.EndScan(begin, listed, cursor);
    }

    /// <summary>
    /// Visits about <paramref name="budget"/> keys, replies with those that match, and returns the next cursor. A cursor's
    /// high half is the shard and its low half the place there, so the end of one shard is the start of the next.
    /// </summary>
    private static ulong Walk(CommandContext context, ulong cursor, long budget, ScanOptions options, out long listed)
    {
        List<Entry> found = [];
        listed = 0;
        while (cursor >> 32 < (ulong)context.Shards.Length)
        {
            Database database = context.Shards[(int)(cursor >> 32)].Databases[context.Database];
            long place = (uint)cursor;
            long next = database.Scan(place, (int)Math.Clamp(budget, 0, KeysPerStep), found);
            foreach (Entry entry in found)
            {
                if (database.HasExpired(entry))
                {
                    database.Expire(entry);
                }
                else if (options.Matches(context, entry.Key)
                    && (options.TypeAt == 0 || Ascii.EqualsIgnoreCase(context.Args[options.TypeAt], entry.Kind.Name())))
                {
                    context.Reply.Bulk(entry.Key);
                    listed++;
                }
            }

            cursor += (ulong)(next - place);
            budget -= found.Count;
            found.Clear();
            if (budget <= 0 && next != EntryIndex.End)
                return cursor;
        }

        return 0;
    }

    private static void RandomKey(CommandContext context)
    {
        List<Entry> sample = [];
        for (long count, tries = 0; (count = CountKeys(context)) > 0; sample.Clear())
        {
            // The first key after a random hash would favour those that follow a wide gap; one of the next few evens that out.
            Database database = PartHolding(context, Random.Shared.NextInt64(count));
            int wanted = (int)Math.Min(RandomSample, database.Count);
            database.Scan(Random.Shared.NextInt64(EntryIndex.End), wanted, sample);
            database.Scan(0, wanted - sample.Count, sample);

            Entry entry = sample[Random.Shared.Next(sample.Count)];

            // Where expired keys are kept, there may be no others.
            if (!database.HasExpired(entry) || (context.KeepsExpired && ++tries > MostRandomTries))
            {
                context.Reply.Bulk(entry.Key);
                return;
            }

            database.Expire(entry);
        }

        context.Reply.Null();
    }

    /// <summary>The selected database's part that has the key of this rank, counting shard by shard.</summary>
    private static Database PartHolding(CommandContext context, long rank)
    {
        for (int shard = 0; ; shard++)
        {
            Database database = context.Shards[shard].Databases[context.Database];
            if ((rank -= database.Count) < 0)
                return database;
        }
    }

    private static long CountKeys(CommandContext context)
    {
        long count = 0;
        foreach (Shard shard in context.Shards)
            count += shard.Databases[context.Database].Count;
        return count;
    }

    private static void FlushAll(CommandContext context)
    {
        Empty(context, 0, context.DatabaseCount);
        context.HasFlushedAll = true;
    }

    private static void Empty(CommandContext context, int first, int count)
    {
        if (context.Args.Count > 2 || (context.Args.Count == 2 && !context.Args.Is(1, "SYNC"u8) && !context.Args.Is(1, "ASYNC"u8)))
            throw new CommandException(Errors.Syntax);

        foreach (Shard shard in context.Shards)
        {
            foreach (Database database in shard.Databases.AsSpan(first, count))
                database.Flush();
        }

        context.Reply.Ok();
    }

    private static void Swap(CommandContext context)
    {
        context.RefuseInCluster("SWAPDB");
        int first = (int)context.Integer(1, int.MinValue, int.MaxValue, "ERR invalid first DB index");
        int second = (int)context.Integer(2, int.MinValue, int.MaxValue, "ERR invalid second DB index");
        if (Math.Min(first, second) < 0 || Math.Max(first, second) >= context.DatabaseCount)
            throw new CommandException(Errors.DatabaseOutOfRange);

        if (first != second)
        {
            foreach (Shard shard in context.Shards)
                shard.Databases[first].SwapWith(shard.Databases[second]);
        }

        context.CountChanges(1);
        context.Reply.Ok();
    }
}
