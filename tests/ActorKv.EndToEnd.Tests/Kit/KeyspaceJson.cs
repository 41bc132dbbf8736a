using System.Text.Json;
using System.Text.Json.Nodes;

namespace ActorKv.EndToEnd.Tests.Kit;

/// <summary>A server's keyspace in the form of the fixtures' <c>expected.json</c>.</summary>
internal static class KeyspaceJson
{
    public static JsonObject Of(IRespServer server)
    {
        var keys = new JsonObject();
        foreach (string database in server.Info("keyspace").Keys.Select(name => name[2..]))
        {
            server.Must("SELECT", database);
            foreach (string key in server.Must("KEYS", "*").Texts)
                keys[$"{database}/{key}"] = WithPlainScores(JsonSerializer.SerializeToNode(Read(server, key)));
        }

        return keys;
    }

    /// <summary>Spells a sorted set's scores in one way, in place.</summary>
    public static JsonNode WithPlainScores(JsonNode key)
    {
        foreach (JsonNode pair in (string)key["type"] == "zset" ? key["value"].AsArray() : [])
            pair[1] = ((string)pair[1]).Contains("inf") ? (string)pair[1] : double.Parse((string)pair[1]).ToString("R");
        return key;
    }

    private static Dictionary<string, object> Read(IRespServer server, string key)
    {
        string type = server.Must("TYPE", key).Text;
        Dictionary<string, object> entry = type switch
        {
            "string" => new() { ["value"] = server.Must("GET", key).Text },
            "list" => new() { ["value"] = server.Must("LRANGE", key, 0, -1).Texts },
            "set" => new() { ["value"] = server.Must("SMEMBERS", key).Texts.Order(StringComparer.Ordinal) },
            "zset" => new() { ["value"] = server.Must("ZRANGE", key, 0, -1, "WITHSCORES").Texts.Chunk(2) },
            "hash" => ReadHash(server, key),
            _ => ReadStream(server, key),
        };
        entry["type"] = type;
        if (server.Must("PEXPIRETIME", key).Integer is > 0 and var time)
            entry["expires_at_ms"] = time;
        return entry;
    }

    private static Dictionary<string, object> ReadHash(IRespServer server, string key)
    {
        var fields = Pairs(server.Must("HGETALL", key)).ToDictionary(field => field.Key, field => field.Value.Text);
        var times = fields.Keys.Zip(server.Must("HPEXPIRETIME", key, "FIELDS", fields.Count, fields.Keys).Items)
            .Where(field => field.Second.Integer > 0)
            .ToDictionary(field => field.First, field => field.Second.Integer);
        return times.Count == 0 ? new() { ["value"] = fields } : new() { ["value"] = fields, ["field_expires_at_ms"] = times };
    }

    private static Dictionary<string, object> ReadStream(IRespServer server, string key) => new()
    {
        ["value"] = server.Must("XRANGE", key, "-", "+").Items
            .Select(entry => new object[] { entry.Items[0].Text, entry.Items[1].Texts }),
        ["last_id"] = Pairs(server.Must("XINFO", "STREAM", key))["last-generated-id"].Text,
        ["groups"] = server.Must("XINFO", "GROUPS", key).Items
            .Select(Pairs).ToDictionary(group => group["name"].Text, group => new Dictionary<string, object>
            {
                ["last_delivered"] = group["last-delivered-id"].Text,
                ["consumers"] = server.Must("XINFO", "CONSUMERS", key, group["name"].Text).Items
                .Select(consumer => Pairs(consumer)["name"].Text).Order(StringComparer.Ordinal),
                ["pending"] = server.Must("XPENDING", key, group["name"].Text, "-", "+", 1_000_000).Items
                .Select(entry => new object[] { entry.Items[0].Text, entry.Items[1].Text, entry.Items[3].Integer }),
            }),
    };

    private static Dictionary<string, Reply> Pairs(Reply flat) =>
        flat.Items.Chunk(2).ToDictionary(pair => pair[0].Text, pair => pair[1]);
}
