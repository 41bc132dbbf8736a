using System.Text;
using ActorKv.Commands;
using ActorKv.Commands.Messaging;
using ActorKv.Keyspace;
using ActorKv.Node.Ordering;
using ActorKv.Resp;

namespace ActorKv.Node.Commands;

/// <summary>
/// One MIGRATE: read and watch the keys, send them while holding no shard, and delete those that the target took.
/// Other clients go on meanwhile, so a key that has changed by then is kept, and the reply says so.
/// </summary>
internal sealed class Migration(Sequencer sequencer, WriteGate writes, TimeProvider clock, MigrateRequest request, int database)
{
    private readonly List<Parcel> _parcels = [];
    private readonly List<Parcel> _delivered = [];
    private string? _error;

    public static CommandGroup Group(Sequencer sequencer, WriteGate writes, TimeProvider clock) => new(Family.Keyspace,
    [
        new(
            "migrate",
            -6,
            Traits.Write | Traits.Dangerous | Traits.NoScript | Traits.NoMulti | Traits.Local | Traits.Alone,
            new KeyPositions { AfterOptions = MigrateRequest.FindKeys },
            context => context.Session.LaterReply =
                Task.Run(new Migration(sequencer, writes, clock, MigrateRequest.Parse(context), context.Database).Run))
        {
            KeyFlags = KeyFlags.RW | KeyFlags.Reveals | KeyFlags.Deletes,
        },
    ]);

    private static byte[] Word(object text) => Encoding.ASCII.GetBytes($"{text}");

    private async Task<Action<ReplyWriter>> Run()
    {
        await sequencer.RunOnAllShards(Read);
        if (_error is null && _parcels.Count > 0)
            await Deliver();
        if (_delivered.Count > 0 && !request.Copies)
            _error = await sequencer.RunOnAllShards(Remove, traits: Traits.MayWrite) ?? _error;

        _parcels.ForEach(parcel => parcel.Watcher.Spend());
        string status = _parcels.Count > 0 ? "OK" : "NOKEY";
        return _error is { } error ? reply => reply.Error(error) : reply => reply.Status(status);
    }

    private void Read(CommandContext context)
    {
        try
        {
            foreach (byte[] key in request.Keys)
            {
                Cell cell = context.OpenUncounted(new Key(key), database);
                if (!cell.Exists)
                    continue;
                long lifetime = cell.ExpiresAt == Expiry.Never ? 0 : Math.Max(1, cell.ExpiresAt - context.Now);
                _parcels.Add(new Parcel(key, lifetime, DumpCommands.PayloadOf(ref cell), new Watcher()));
                cell.Database.Home.Watches.Add(key, _parcels[^1].Watcher);
            }
        }
        catch (CommandException tooLarge)
        {
            _error = tooLarge.Message;
        }
    }

    private async Task Deliver()
    {
        using var target = new TargetConnection(request.Timeout, clock);
        try
        {
            await target.Connect(request.Host, request.Port);
            if (request.Credentials.Length > 0 && !await Ask(target, [Word("AUTH"), .. request.Credentials]))
                return;
            if (!await Ask(target, [Word("SELECT"), Word(request.Database)]))
                return;

            ReadOnlyMemory<byte>[] options = request.Replaces ? [Word("REPLACE")] : [];
            foreach (Parcel parcel in _parcels)
                await target.Send([Word("RESTORE"), parcel.Key, Word(parcel.Lifetime), parcel.Payload, .. options]);
            foreach (Parcel parcel in _parcels)
            {
                if (await IsAccepted(target))
                    _delivered.Add(parcel);
            }
        }
        catch (Exception error) when (TargetConnection.IsFailure(error))
        {
            _error ??= $"IOERR error or timeout {target.Activity}";
        }
    }

    private async Task<bool> Ask(TargetConnection target, ReadOnlyMemory<byte>[] words)
    {
        await target.Send(words);
        return await IsAccepted(target);
    }

    private async Task<bool> IsAccepted(TargetConnection target)
    {
        if (await target.ReadRefusal() is not { } refusal)
            return true;
        _error ??= $"ERR Target instance replied with error: {refusal}";
        return false;
    }

    private void Remove(CommandContext context)
    {
        if (writes.RefusalOfLastStep is { } refusal)
        {
            _error = refusal;
            return;
        }

        context.Database = database;
        foreach (Parcel parcel in _delivered)
        {
            Cell cell = context.OpenUncounted(new Key(parcel.Key), database);
            if (cell.Exists && parcel.Watcher.IsSpent)
            {
                _error ??= $"ERR key '{CommandTable.Echo(parcel.Key)}' changed during MIGRATE, so it stays here and the target has an older value";
            }
            else if (cell.Delete())
            {
                context.Log("DEL"u8, 1).With(parcel.Key);
                context.Notify(KeyEvents.Generic, "del"u8, parcel.Key);
            }
        }
    }

    private sealed record Parcel(byte[] Key, long Lifetime, ReadOnlyMemory<byte> Payload, Watcher Watcher);
}
