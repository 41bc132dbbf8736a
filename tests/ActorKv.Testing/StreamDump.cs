namespace ActorKv.Testing;

/// <summary>Takes from XINFO's replies what may rightly differ between two servers with the same data.</summary>
public static class StreamDump
{
    /// <summary>A group's pending entries name their owners. Redis 7.0 creates other consumers later than 7.4 does.</summary>
    public static Reply Canonical(Reply info) =>
        WithoutDeliveryTimes(Without(info, "radix-tree-keys", "radix-tree-nodes", "consumers"));

    /// <summary>All that an AOF keeps of a stream: it has no page boundaries, and no times for consumers.</summary>
    public static Reply Logged(IRespServer server, string key) =>
        Without(server.Must("XINFO", "STREAM", key, "FULL", "COUNT", 0), "radix-tree-keys", "radix-tree-nodes", "seen-time",
            "active-time");

    public static Reply Field(this Reply map, string name) => map.Items!.Chunk(2).First(pair => pair[0].Text == name)[1];

    /// <summary>Drops named fields at any depth.</summary>
    public static Reply Without(Reply reply, params string[] names) => reply with
    {
        Items = reply.Items?.Where((item, i) => !names.Contains(reply.Items[i & ~1].Text)).Select(item => Without(item, names))
            .ToArray(),
    };

    /// <summary>A pending entry is an ID, an owner, a time and a count.</summary>
    public static Reply WithoutDeliveryTimes(Reply reply) =>
        reply.Items is [{ Type: '$' } id, { Type: '$' } owner, { Type: ':' }, { Type: ':' } count]
        ? reply with { Items = [id, owner, count] }
        : reply with { Items = reply.Items?.Select(WithoutDeliveryTimes).ToArray() };
}
