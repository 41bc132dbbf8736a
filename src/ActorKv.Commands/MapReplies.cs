using ActorKv.Keyspace;
using ActorKv.Keyspace.Maps;
using ActorKv.Resp;

namespace ActorKv.Commands;

/// <summary>The replies that hashes and sets share.</summary>
internal static class MapReplies
{
    public static void Names(this ReplyWriter reply, MapView items)
    {
        foreach (MapItem item in items)
            reply.Bulk(item.Name);
    }

    /// <summary>Answers HSCAN or SSCAN. As in Redis, the options are not read if the key is absent.</summary>
    public static void Scan(CommandContext context, ulong cursor, MapView items, bool hasValues)
    {
        ScanOptions options = items.Count == 0 ? default : ScanOptions.Parse(context, 3);
        bool withValues = hasValues && !options.NoValues;
        ReplyWriter reply = context.Reply;
        int begin = reply.BeginArray();
        long found = 0;
        foreach (MapItem item in items.Scan(cursor, options.Count, out cursor))
        {
            if (!options.Matches(context, item.Name))
                continue;
            found++;
            reply.Item(item, withValues);
        }

        reply.EndScan(begin, withValues ? 2 * found : found, cursor);
    }

    public static void Item(this ReplyWriter reply, MapItem item, bool withValue)
    {
        reply.Bulk(item.Name);
        if (withValue)
            reply.Bulk(item.Value);
    }
}

/// <summary>
/// A hash or a set to pick from. The names picked are also added to <paramref name="picked"/>, as a packed run.
/// </summary>
internal ref struct MapPicks(MapView items, ByteBuffer? picked = null) : IPickSource
{
    private MapView _items = items;

    public readonly long Count => _items.Count;

    public readonly long Positions => _items.Positions;

    public readonly bool IsOccupied(long position) => _items.IsOccupied(position);

    public void Write(ReplyWriter reply, long position, bool withValue)
    {
        MapItem item = _items.At(position);
        reply.Item(item, withValue);
        if (picked is not null && !reply.Overflowed)
            picked.Advance(Pack.Write(picked.Reserve(Pack.SizeOf(item.Name.Length)), item.Name));
    }
}
