namespace ActorKv.Testing;

/// <summary>A server's whole keyspace as sorted lines, so that equal data gives equal lines.</summary>
public static class KeyspaceDump
{
    /// <summary>Needs a RESP2 connection, and leaves it on database 0.</summary>
    public static List<string> Of(IRespServer server, int databases = 16)
    {
        List<string> lines = [];
        for (int database = databases - 1; database >= 0; database--)
        {
            server.Must("SELECT", database);
            string[] keys = server.Must("KEYS", "*").Texts;
            var types = server.Pipeline(keys.Select(key => new[] { "TYPE", key }));
            var times = server.Pipeline(keys.Select(key => new[] { "PEXPIRETIME", key }));
            var values = server.Pipeline(keys.Select((key, i) => ReadCommand(types[i].Text!, key)));
            lines.AddRange(keys.Select((key, i) => $"{database}/{key} {types[i].Text} {times[i].Text} {Canonical(types[i].Text!, values[i])}"));
        }

        lines.Sort(StringComparer.Ordinal);
        return lines;
    }

    private static string[] ReadCommand(string type, string key) => type switch
    {
        "string" => ["GET", key],
        "list" => ["LRANGE", key, "0", "-1"],
        "set" => ["SMEMBERS", key],
        "hash" => ["HGETALL", key],
        "zset" => ["ZRANGE", key, "0", "-1", "WITHSCORES"],
        _ => throw new InvalidOperationException($"Key {key} has type {type}."),
    };

    private static Reply Canonical(string type, Reply value) => type switch
    {
        "set" => value.Sorted(),
        "hash" => value.Sorted(2),
        "zset" => value with { Items = [.. value.Items!.Select((item, i) => i % 2 == 0 ? item : item.WithPlainDoubles())] },
        _ => value,
    };
}
