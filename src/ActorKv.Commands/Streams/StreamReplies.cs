using ActorKv.Keyspace.Streams;
using ActorKv.Resp;

namespace ActorKv.Commands.Streams;

/// <summary>Writes IDs and entries to replies and to the AOF.</summary>
internal static class StreamReplies
{
    public static void Id(this ReplyWriter reply, StreamId id) => reply.Bulk(id.Format(stackalloc byte[StreamId.LongestText]));

    public static void Entry(this ReplyWriter reply, in StreamEntry entry)
    {
        reply.Array(2);
        reply.Id(entry.Id);
        reply.Array(2L * entry.Fields);
        entry.WriteFields(reply, static (target, text) => target.Bulk(text));
    }

    public static void Entries(this ReplyWriter reply, EntryCursor entries, long most)
    {
        int begin = reply.BeginArray();
        long count = 0;
        for (; count < most && entries.MoveNext(); count++)
            reply.Entry(entries.Current);
        reply.EndArray(begin, count);
    }

    public static EffectWriter With(this EffectWriter effect, StreamId id) =>
        effect.With(id.Format(stackalloc byte[StreamId.LongestText]));

    public static EffectWriter With(this EffectWriter effect, List<StreamId> ids)
    {
        foreach (StreamId id in ids)
            effect.With(id);
        return effect;
    }
}
