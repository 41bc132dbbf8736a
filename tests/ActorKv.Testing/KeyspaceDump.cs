namespace ActorKv.Testing;

/// <summary>A server's whole keyspace as sorted lines, so that equal data gives equal lines.</summary>
public static class KeyspaceDump
{
    /// <summary>Needs a RESP2 connection, and leaves it on database 0.</summary>
    public static List<string> Of(IRespServer server, int databases = 16)
    {
        List<string> lines = [];
        var sizes = server.Pipeline(
            Enumerable.Range(0, databases).SelectMany(number => new string[][] { ["SELECT", $"{number}"], ["DBSIZE"] }));
        for (int database = databases - 1; database >= 0; database--)
        {
            if (database > 0 && sizes[(2 * database) + 1].Text == "0")
                continue;
            server.Must("SELECT", database);
            string[] keys = server.Must("KEYS", "*").Texts;
            var types = server.Pipeline(keys.Select(key => new[] { "TYPE", key }));
            var times = server.Pipeline(keys.Select(key => new[] { "PEXPIRETIME", key }));
            var values = server.Pipeline(keys.Select((key, i) => ReadCommand(types[i].Text!, key))).ToArray();
            for (int i = 0; i < keys.Length; i++)
            {
                string name = $"{database}/{keys[i]}";
                if (types[i].Text == "hash" && !TakeExpiringFields(server, keys[i], name, times[i].Integer, ref values[i], lines))
                    continue;
                if (types[i].Text != "none")
                    lines.Add($"{name} {types[i].Text} {times[i].Text} {Canonical(types[i].Text!, values[i])}");
            }
        }

        lines.Sort(StringComparer.Ordinal);
        return lines;
    }

    /// <summary>
    /// Gives each field with a time its own line, which like a key's says third when it ends. False if none is left.
    /// </summary>
    private static bool TakeExpiringFields(
        IRespServer server, string key, string name, long keyTime, ref Reply hash, List<string> lines)
    {
        Reply[][] fields = [.. hash.Items!.Chunk(2)];
        string[] question = ["HPEXPIRETIME", key, "FIELDS", $"{fields.Length}", .. fields.Select(field => field[0].Text!)];
        if (server.Pipeline([question])[0].Items is not { } times)
            return true;

        lines.AddRange(fields.Zip(times, (field, time) => (field, time.Integer)).Where(pair => pair.Integer > 0).Select(pair =>
            $"{name} field {(keyTime < 0 ? pair.Integer : Math.Min(keyTime, pair.Integer))} {pair.field[0]} {pair.field[1]} "
            + $"{pair.Integer} {keyTime}"));
        hash = hash with { Items = [.. fields.Where((_, i) => times[i].Integer < 0).SelectMany(field => field)] };
        return hash.Items.Count > 0;
    }

    private static string[] ReadCommand(string type, string key) => type switch
    {
        "string" or "none" => ["GET", key],
        "list" => ["LRANGE", key, "0", "-1"],
        "set" => ["SMEMBERS", key],
        "hash" => ["HGETALL", key],
        "zset" => ["ZRANGE", key, "0", "-1", "WITHSCORES"],
        "stream" => ["XINFO", "STREAM", key, "FULL", "COUNT", "0"],
        _ => throw new InvalidOperationException($"Key {key} has type {type}."),
    };

    private static Reply Canonical(string type, Reply value) => type switch
    {
        "set" => value.Sorted(),
        "hash" => value.Sorted(2),
        "zset" => value with { Items = [.. value.Items!.Select((item, i) => i % 2 == 0 ? item : item.WithPlainDoubles())] },
        "stream" => StreamDump.Without(StreamDump.Canonical(value), "recorded-first-entry-id"),
        _ => value,
    };
}
