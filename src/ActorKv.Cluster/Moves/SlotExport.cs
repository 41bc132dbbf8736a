using System.Text;
using ActorKv.Cluster.Map;
using ActorKv.Cluster.Serving;
using ActorKv.Commands;
using ActorKv.Commands.Routing;
using ActorKv.Keyspace;
using ActorKv.Node.Commands;
using ActorKv.Resp;

namespace ActorKv.Cluster.Moves;

/// <summary>
/// The source's side of a move. It copies the slots' keys while it serves them, then those that have changed meanwhile, in
/// rounds. For the last round it holds their requests. It removes nothing, so the move can be dropped at any point.
/// </summary>
internal sealed class SlotExport(ClusterNode node, SlotMove move, Addresses target) : IKeyListener
{
    private const int BytesAtOnce = 1 << 20;
    private const int FewEnoughToPause = 500;
    private const int MostRounds = 8;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    private readonly HashSet<int> _slots = [.. move.Slots];
    private readonly Lock _noting = new();
    private readonly ByteBuffer _commands = new();
    private readonly Queue<byte[]> _unsent = new();
    private HashSet<byte[]> _changed = new(BytesComparer.Instance);
    private volatile bool _wasEmptied;

    public async Task Run(Progress progress, CancellationToken stop)
    {
        using var silence = new CancellationTokenSource(Patience, node.Clock);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(stop, silence.Token);
        await SetTap(this);
        try
        {
            using PeerConnection peer = await PeerConnection.Open(node, target, either.Token);
            await peer.Ask(["CLUSTER", "IMPORT", $"{move.Id}"], either.Token);
            await CopyLibraries(peer, either.Token);
            await Copy(
                () => Send(peer, progress, silence, either.Token), () => peer.Ask(["CLUSTER", "IMPORT", $"{move.Id}", "SYNC"], either.Token));

            // A target without an AOF saves all its data now, however long that takes.
            silence.CancelAfter(Timeout.InfiniteTimeSpan);
            progress.Offset = long.Parse(await peer.Ask(["CLUSTER", "IMPORT", $"{move.Id}", "END"], either.Token));
            if (_wasEmptied)
                throw new IOException("the data was reloaded");
        }
        catch (Exception error) when (error is IOException or CommandException || silence.IsCancellationRequested)
        {
            throw new IOException(
                $"Moving slots to {target.ForPeople} has failed: {(silence.IsCancellationRequested ? "it does not answer" : error.Message)}");
        }
        finally
        {
            await SetTap(null);
        }
    }

    public void Changing(int database, ReadOnlySpan<byte> key)
    {
        if (!_slots.Contains(HashSlot.Of(key)))
            return;
        lock (_noting)
            _changed.GetAlternateLookup<ReadOnlySpan<byte>>().Add(key);
    }

    public void ChangingAll(int database) => _wasEmptied = true;

    private Task SetTap(IKeyListener? tap) => node.Sequencer.RunOnAllShards(context =>
    {
        foreach (Shard shard in context.Shards)
            shard.Tap = tap;
    });

    /// <summary>The keys are of little use without their functions. A library that the target has stays as it is.</summary>
    private async Task CopyLibraries(PeerConnection peer, CancellationToken stop)
    {
        List<byte[]> sources = [];
        await node.Sequencer.RunOnAllShards(
            context => sources.AddRange(context.Shared.Scripts.Libraries.All.Select(library => library.Code)));
        foreach (byte[] source in sources)
        {
            try
            {
                await peer.Ask(["FUNCTION", "LOAD", Encoding.Latin1.GetString(source)], stop);
            }
            catch (IOException error) when (error.Message.EndsWith("already exists", StringComparison.Ordinal))
            {
            }
        }
    }

    private async Task Copy(Func<Task> sendUnsent, Func<Task> syncTarget)
    {
        for (var scan = new SlotScan(_slots.Contains); !scan.IsOver; await sendUnsent())
            await node.Sequencer.RunOnAllShards(context => scan.Next(context).ForEach(_unsent.Enqueue));

        // The bulk is synced now, so that little is left to sync while requests wait.
        await syncTarget();
        for (int round = 0; round < MostRounds && (round == 0 || _changed.Count > FewEnoughToPause); round++)
        {
            TakeChanged();
            await sendUnsent();
        }

        await node.Reconciler.Routes.Freeze(move.Id);
        TakeChanged();
        await sendUnsent();
    }

    private void TakeChanged()
    {
        HashSet<byte[]> changed;
        lock (_noting)
            (changed, _changed) = (_changed, new HashSet<byte[]>(BytesComparer.Instance));
        foreach (byte[] key in changed)
            _unsent.Enqueue(key);
    }

    private async Task Send(PeerConnection peer, Progress progress, CancellationTokenSource silence, CancellationToken stop)
    {
        for (silence.CancelAfter(Patience); _unsent.Count > 0; silence.CancelAfter(Patience))
        {
            (int before, string? error) = (_unsent.Count, null);
            await node.Sequencer.RunOnAllShards(context => error = Encode(context));
            await peer.Send(error is null ? _commands.Memory : throw new IOException(error), stop);
            for (int left = before - _unsent.Count; left > 0; left--, progress.Keys++)
                await peer.ReadSuccess(stop);
        }

        stop.ThrowIfCancellationRequested();
    }

    /// <summary>Gives the reason why a key can't be sent, or null.</summary>
    private string? Encode(CommandContext context)
    {
        _commands.Clear(2 * BytesAtOnce);
        while (_commands.Length < BytesAtOnce && _unsent.TryDequeue(out byte[]? key))
        {
            Cell cell = context.OpenUncounted(new Key(key), database: 0);
            _commands.Append(cell.Exists ? "*6\r\n$7\r\nRESTORE\r\n"u8 : "*2\r\n$3\r\nDEL\r\n"u8);
            _commands.WriteBulk(key);
            if (!cell.Exists)
                continue;
            try
            {
                _commands.WriteBulk(cell.ExpiresAt == Expiry.Never ? 0 : cell.ExpiresAt);
                _commands.WriteBulk(DumpCommands.PayloadOf(ref cell).Span);
                _commands.Append("$7\r\nREPLACE\r\n$6\r\nABSTTL\r\n"u8);
            }
            catch (CommandException tooLarge)
            {
                return $"the key '{CommandTable.Echo(key)}': {tooLarge.Message}";
            }
        }

        return null;
    }
}
