using ActorKv.Commands;
using ActorKv.Resp;

namespace ActorKv.Server.Commands;

/// <summary>
/// A command's key positions as COMMAND INFO's key specifications, by which clients route requests. The table does not say
/// what happens to each key, so all the keys of a write are shown as read and updated.
/// </summary>
internal static class KeySpecs
{
    public static void Write(ReplyWriter reply, Command command)
    {
        KeyPositions keys = command.Keys;
        string[] flags = command.Has(Traits.Write) ? ["RW", "access", "update"] : ["RO", "access"];
        List<(Rule Begin, Rule Find)> specs = [];
        if (keys.First > 0)
        {
            int last = keys.Last < 0 ? keys.Last : keys.Last - keys.First;
            specs.Add((Index(keys.First), new Rule("range", [("lastkey", last), ("keystep", keys.Step), ("limit", 0)])));
        }

        if (keys.CountAt > 0)
            specs.Add((Index(keys.CountAt), new Rule("keynum", [("keynumidx", 0), ("firstkey", 1), ("keystep", 1)])));
        if (keys.InOptions is not null || keys.AfterOptions is not null)
            specs.Add((new Rule("unknown", []), new Rule("unknown", [])));

        reply.Set(specs.Count);
        foreach ((Rule begin, Rule find) in specs)
        {
            reply.Map(3);
            reply.Bulk("flags");
            reply.Set(flags.Length);
            Array.ForEach(flags, reply.Status);
            Write(reply, "begin_search", begin);
            Write(reply, "find_keys", find);
        }
    }

    private static Rule Index(int position) => new("index", [("index", position)]);

    private static void Write(ReplyWriter reply, string name, Rule rule)
    {
        reply.Bulk(name);
        reply.Map(2);
        reply.Bulk("type");
        reply.Bulk(rule.Type);
        reply.Bulk("spec");
        reply.Map(rule.Fields.Length);
        foreach ((string field, int value) in rule.Fields)
        {
            reply.Bulk(field);
            reply.Integer(value);
        }
    }

    private readonly record struct Rule(string Type, (string Name, int Value)[] Fields);
}
