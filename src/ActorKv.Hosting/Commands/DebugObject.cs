using ActorKv.Commands.Keys;
using ActorKv.Keyspace;
using ActorKv.Node;
using ActorKv.Node.Ordering;
using ActorKv.Resp;
using ActorKv.Storage.Rdb;

namespace ActorKv.Hosting.Commands;

/// <summary>DEBUG OBJECT, with the fields that client libraries parse. DEBUG names no keys, so this takes a turn of its own.</summary>
internal static class DebugObject
{
    // A DUMP payload has the type before the value, and a version and a checksum after it.
    private const int PayloadFraming = 1 + 2 + 8;
    private const int LruClockMask = (1 << 24) - 1;

    public static async Task<Action<ReplyWriter>> Describe(Sequencer sequencer, byte[] key, int database)
    {
        string? line = null;
        await sequencer.RunOnAllShards(context =>
        {
            Cell cell = context.OpenUncounted(new Key(key), database);
            line = cell.Exists ? Line(ref cell, context.Now) : null;
        });
        return line is null ? reply => reply.Error("ERR no such key") : reply => reply.Status(line);
    }

    private static string Line(ref Cell cell, long now)
    {
        long idle = cell.Usage.IdleSeconds(now);
        int length = Math.Max(0, DumpPayload.Of(ref cell).Length - PayloadFraming);
        return $"Value at:0x0 refcount:1 encoding:{ObjectCommands.EncodingOf(ref cell)} serializedlength:{length} "
            + $"lru:{((now / 1000) - idle) & LruClockMask} lru_seconds_idle:{idle}";
    }
}
