using ActorKv.Commands;
using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Storage.Rdb;
using static ActorKv.Commands.KeyFlags;
using static ActorKv.Commands.KeyPositions;
using static ActorKv.Commands.Traits;

namespace ActorKv.Node.Commands;

/// <summary>DUMP and RESTORE. They live here because they need both the keyspace and the RDB format.</summary>
internal static class DumpCommands
{
    public const string BusyKey = "BUSYKEY Target key name already exists.";

    public static CommandGroup Group { get; } = new(Family.Keyspace,
    [
        new("dump", 2, ReadOnly, OneKey, Dump),
        new("restore", -4, Write | DenyOom | Inflates | Dangerous, OneKey, Restore) { KeyFlags = OW | Updates },
    ]);

    public static ReadOnlyMemory<byte> PayloadOf(ref Cell cell) => DumpPayload.Of(ref cell) is { IsEmpty: false } payload
        ? payload
        : throw new CommandException("ERR the value would take more than 1 GB as a DUMP payload");

    private static void Dump(CommandContext context)
    {
        Cell cell = context.Open(1);
        if (cell.Exists)
            context.Reply.Bulk(PayloadOf(ref cell).Span);
        else
            context.Reply.Null();
    }

    private static void Restore(CommandContext context)
    {
        var options = RestoreOptions.Parse(context);
        Cell target = context.Open(1);
        if (target.Exists && !options.Replaces)
            throw new ConflictException(BusyKey);
        long expiresAt = ExpiryOf(context, options.IsAbsolute);
        if (!DumpPayload.IsSealed(context.Args[3]))
            throw new CommandException("ERR DUMP payload version or checksum are wrong");

        // The value is built aside, so that a fault at the payload's very end still changes nothing.
        using var aside = new Shard(databases: 1) { Operation = { Origin = Origin.File } };
        Cell built = aside.Databases[0].Open(target.Key);
        if (!DumpPayload.TryLoad(context.Args[3], ref built))
            throw new CommandException("ERR Bad data format");

        if (expiresAt == Expiry.Never || !context.HasPassed(expiresAt))
        {
            Install(context, ref built, ref target, expiresAt);
            target.Usage = options.UsageAt(context);
        }
        else if (target.Delete())
        {
            context.Log("DEL"u8, 1).With(context.Args[1]);
            context.Notify(KeyEvents.Generic, "del"u8, context.Args[1]);
        }

        context.Reply.Ok();
    }

    private static void Install(CommandContext context, ref Cell built, ref Cell target, long expiresAt)
    {
        // The AOF gets the node's own encoding, which Redis 7.0 reads even if it could not read the client's.
        if (!context.IsReplay)
        {
            ReadOnlyMemory<byte> payload = PayloadOf(ref built);
            context.Log("RESTORE"u8, 5).With(context.Args[1]).With(expiresAt == Expiry.Never ? 0 : expiresAt).With(payload.Span)
                .With("REPLACE"u8).With("ABSTTL"u8);
        }

        if (expiresAt != Expiry.Never)
            built.SetExpiry(expiresAt);
        if (target.Delete())
            context.Notify(KeyEvents.New, "new"u8);
        built.MoveTo(ref target);
        context.CountChanges(1);
        context.Notify(KeyEvents.Generic, "restore"u8, context.Args[1]);
    }

    private static long ExpiryOf(CommandContext context, bool isAbsolute)
    {
        long time = context.Integer(2);
        long origin = isAbsolute ? 0 : context.Now;
        return time < 0 ? throw new CommandException("ERR Invalid TTL value, must be >= 0")
            : time > long.MaxValue - origin ? throw new CommandException("ERR invalid expire time in 'restore' command")
            : time == 0 ? Expiry.Never
            : origin + time;
    }
}
