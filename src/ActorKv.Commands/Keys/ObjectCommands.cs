using ActorKv.Keyspace;
using ActorKv.Keyspace.Maps;
using ActorKv.Resp;

namespace ActorKv.Commands.Keys;

/// <summary>OBJECT: how a key has been used, and how Redis would hold its value with its default settings.</summary>
internal static class ObjectCommands
{
    private const int LongestEmbeddedString = 44;
    private const int LongestPackedElement = 64;
    private const int MostPackedMembers = 128;
    private const int MostPackedListBytes = 8 << 10;

    private const string SwitchNote =
        "Please note that when switching between policies at runtime LRU and LFU data will take some time to adjust.";

    private delegate void Answer(CommandContext context, ref Cell cell);

    public static CommandGroup Group { get; } = new(Family.Keyspace,
    [
        new("object", -2, None, NoKeys, null)
        {
            Subcommands =
            [
                Row("encoding", (context, ref cell) => context.Reply.Bulk(EncodingOf(ref cell))),
                Row("refcount", (context, ref _) => context.Reply.Integer(1)),
                Row("idletime", IdleTime),
                Row("freq", Frequency),
                Help.For("object"),
            ],
        },
    ]);

    public static string EncodingOf(ref Cell cell)
    {
        ReadOnlySpan<byte> bytes = cell.Bytes;
        bool isSmall = cell.Large is null;
        return cell.Kind switch
        {
            ValueKind.String when Numbers.TryParseInteger(bytes, out _) => "int",
            ValueKind.String => bytes.Length <= LongestEmbeddedString ? "embstr" : "raw",
            ValueKind.List => (cell.Large?.Bytes ?? bytes.Length) + cell.Count <= MostPackedListBytes ? "listpack" : "quicklist",
            ValueKind.Set when isSmall && AreIntegers(bytes) => "intset",
            ValueKind.Set => isSmall && cell.Count <= MostPackedMembers && AreShort(bytes) ? "listpack" : "hashtable",
            ValueKind.Hash => isSmall && AreShort(bytes) ? "listpack" : "hashtable",
            ValueKind.ExpiringHash => isSmall && AreShort(bytes) ? "listpackex" : "hashtable",
            ValueKind.SortedSet => isSmall && AreShort(bytes) ? "listpack" : "skiplist",
            ValueKind other => other.Name(),
        };
    }

    private static Command Row(string name, Answer answer) => new($"object|{name}", 3, ReadOnly | NotAUse, new(2, 2, 1), context =>
    {
        Cell cell = context.Open(2);
        if (cell.Exists)
            answer(context, ref cell);
        else
            context.Reply.Null();
    })
    { KeyFlags = RO };

    private static void IdleTime(CommandContext context, ref Cell cell) => context.Reply.Integer(context.Frequencies is null
        ? cell.Usage.IdleSeconds(context.Now)
        : throw new CommandException($"ERR An LFU maxmemory policy is selected, idle time not tracked. {SwitchNote}"));

    private static void Frequency(CommandContext context, ref Cell cell) => context.Reply.Integer(context.Frequencies is { } rules
        ? cell.Usage.Frequency(rules, context.Now)
        : throw new CommandException($"ERR An LFU maxmemory policy is not selected, access frequency not tracked. {SwitchNote}"));

    private static bool AreIntegers(ReadOnlySpan<byte> run)
    {
        foreach (MapItem element in new MapWalk(run, hasValues: false))
        {
            if (!Numbers.TryParseInteger(element.Name, out _))
                return false;
        }

        return true;
    }

    private static bool AreShort(ReadOnlySpan<byte> run)
    {
        foreach (MapItem element in new MapWalk(run, hasValues: false))
        {
            if (element.Name.Length > LongestPackedElement)
                return false;
        }

        return true;
    }
}
