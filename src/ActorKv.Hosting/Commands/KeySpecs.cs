using ActorKv.Commands;
using ActorKv.Resp;

namespace ActorKv.Hosting.Commands;

/// <summary>A command's key positions as COMMAND INFO's key specifications, by which clients route requests.</summary>
internal static class KeySpecs
{
    // In the order of the bits.
    private static readonly string[] FlagNames = ["RO", "RW", "OW", "RM", "access", "update", "insert", "delete"];

    public static List<string> Names(KeyFlags flags) => [.. FlagNames.Where((_, bit) => ((int)flags & (1 << bit)) != 0)];

    public static void Write(ReplyWriter reply, Command command)
    {
        KeyPositions keys = command.Keys;
        (KeyFlags first, KeyFlags others) = (command.KeyFlags, command.OtherKeyFlags);
        List<(Rule Begin, Rule Find)> specs = [];
        if (keys.First > 0)
        {
            int last = keys.Last < 0 ? keys.Last : keys.Last - keys.First;
            specs.Add((Index(keys.First), Range(first == others ? last : 0, keys.Step)));
            if (first != others && last != 0)
                specs.Add((Index(keys.First + 1), Range(last < 0 ? last : last - 1, keys.Step)));
        }

        if (keys.CountAt > 0)
            specs.Add((Index(keys.CountAt), new Rule("keynum", [("keynumidx", 0), ("firstkey", 1), ("keystep", 1)])));
        if (keys.InOptions is not null || keys.AfterOptions is not null)
            specs.AddRange(AmongOptions(keys));

        reply.Set(specs.Count);
        foreach ((int index, (Rule begin, Rule find)) in specs.Index())
        {
            List<string> flags = Names(index == 0 ? first : others);
            if (index == 0 && command.KeyFlagsOfRequest is not null)
                flags.Add("variable_flags");
            reply.Map(3);
            reply.Bulk("flags");
            reply.Set(flags.Count);
            flags.ForEach(reply.Status);
            Write(reply, "begin_search", begin);
            Write(reply, "find_keys", find);
        }
    }

    private static IEnumerable<(Rule Begin, Rule Find)> AmongOptions(KeyPositions keys) =>
        keys.Keywords?.Select(
            each => (Keyword(each.Word, each.SearchFrom), each.TakesHalfOfRest ? Range(-1, 1, share: 2) : Range(0, 1)))
        ?? [(new Rule("unknown", []), new Rule("unknown", []))];

    /// <summary>With a share of 2, only the first half of the range is keys.</summary>
    private static Rule Range(int last, int step, int share = 0) => new("range", [("lastkey", last), ("keystep", step), ("limit", share)]);

    private static Rule Keyword(string word, int searchFrom) => new("keyword", [("keyword", word), ("startfrom", searchFrom)]);

    private static Rule Index(int position) => new("index", [("index", position)]);

    private static void Write(ReplyWriter reply, string name, Rule rule)
    {
        reply.Bulk(name);
        reply.Map(2);
        reply.Bulk("type");
        reply.Bulk(rule.Type);
        reply.Bulk("spec");
        reply.Map(rule.Fields.Length);
        foreach ((string field, object value) in rule.Fields)
        {
            reply.Bulk(field);
            if (value is int number)
                reply.Integer(number);
            else
                reply.Bulk((string)value);
        }
    }

    private readonly record struct Rule(string Type, (string Name, object Value)[] Fields);
}
