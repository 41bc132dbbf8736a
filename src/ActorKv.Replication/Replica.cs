using System.Text;
using ActorKv.Commands;
using ActorKv.Node;
using ActorKv.Node.Roles;
using ActorKv.Node.Snapshots;
using ActorKv.Storage.Files;
using Akka.Actor;
using Microsoft.Extensions.Logging;

namespace ActorKv.Replication;

/// <summary>What a client has said of itself with REPLCONF.</summary>
internal sealed class Introduction
{
    public string? Host { get; set; }

    public long Port { get; set; }

    /// <summary>Null, as is <see cref="Term"/>, unless it is a node of a cluster.</summary>
    public string? NodeId { get; set; }

    public string? Term { get; set; }

    public bool KnowsSecondId { get; set; }

    public bool WantsSnapshotOnly { get; set; }
}

/// <summary>
/// A replica as its primary sees it. Its connection pulls, in turn: the answer to PSYNC, a snapshot if it needs one, and
/// the stream. It holds no bytes of its own.
/// </summary>
/// <param name="id">The history that it is given; null after SYNC, which gets no answer and sends no confirmations.</param>
internal sealed class Replica(Session session, Introduction introduction, string? id, Backlog backlog, NodeEnvironment environment)
    : IOutputSource, INoSerializationVerificationNeeded
{
    private readonly Lock _gate = new();
    private readonly Queue<byte> _lines = new();
    private readonly CancellationTokenSource _dropped = new();
    private readonly long _endOnArrival = backlog.WritesEnd;
    private readonly WriteAges _ages = new(environment.Clock);
    private bool _awaitsSnapshot;
    private Cursor? _cursor;
    private long _cut;
    private IFile? _snapshot;
    private long _snapshotSent;
    private long _heardAt = environment.Clock.GetTimestamp();
    private long? _overSoftLimitSince;

    public string Host { get; } = introduction.Host ?? session.Address[..Math.Max(0, session.Address.LastIndexOf(':'))].Trim('[', ']');

    public long Port => introduction.Port;

    public string Address => $"{Host}:{Port}";

    /// <summary>False for a tool that only reads the snapshot or the stream, as <c>redis-cli --rdb</c> does.</summary>
    public bool IsServer => Port != 0 && id is not null && !introduction.WantsSnapshotOnly;

    public string? NodeId => introduction.NodeId;

    /// <summary>It has confirmed every write from before it came.</summary>
    public bool HasCaughtUp => IsOnline && Confirmed >= _endOnArrival;

    public bool IsOnline { get; private set; }

    public string State => IsOnline ? "online" : _snapshot is null ? "wait_bgsave" : "send_bulk";

    /// <summary>The offset that it has applied; -1 until it says.</summary>
    public long Confirmed { get; private set; } = -1;

    public long ConfirmedOnDisk { get; private set; } = -1;

    public long SilentSeconds => (long)environment.Clock.GetElapsedTime(_heardAt).TotalSeconds;

    /// <summary>How long ago it was last known to have every write.</summary>
    public TimeSpan Lag => new(Math.Max(environment.Clock.GetElapsedTime(_heardAt).Ticks, _ages.OldestAfter(Confirmed).Ticks));

    public bool IsBroken => _dropped.IsCancellationRequested || _cursor is { IsLost: true };

    /// <summary>False if the backlog does not reach back to the offset.</summary>
    public bool TryContinue(long offset)
    {
        _cursor = backlog.Open(offset, session.Wake!);
        IsOnline = _cursor is not null;
        if (IsOnline)
            Say(introduction.KnowsSecondId ? $"+CONTINUE {id}\r\n" : "+CONTINUE\r\n");
        return IsOnline;
    }

    public async Task TakeSnapshot(Persistence persistence, StreamFeed feed)
    {
        _awaitsSnapshot = true;
        try
        {
            OnSnapshot(await persistence.Backup(new FullSyncJob(environment, feed, OnCut), _dropped.Token).ConfigureAwait(false));
        }
        catch (Exception error) when (error is IOException or OperationCanceledException)
        {
            Drop($"its snapshot has failed: {error.Message}");
        }
    }

    public void Confirm(long offset, long onDisk) =>
        (Confirmed, ConfirmedOnDisk, _heardAt) = (Math.Max(Confirmed, offset), Math.Max(ConfirmedOnDisk, onDisk), environment.Clock.GetTimestamp());

    /// <summary>Called every second.</summary>
    public void Tend(OutputBounds bounds)
    {
        _ages.Note(backlog.WritesEnd, Confirmed);
        lock (_gate)
        {
            ReplicationSettings settings = environment.Settings.Replication;
            long lag = _cursor is null ? 0 : backlog.End - _cursor.Offset;
            bool isOverSoftLimit = bounds.Soft > 0 && lag > Math.Max(bounds.Soft, settings.BacklogSize);
            _overSoftLimitSince = isOverSoftLimit ? _overSoftLimitSince ?? environment.Clock.GetTimestamp() : null;

            // One that is loading its snapshot has nothing to confirm yet.
            if (SilentSeconds > settings.TimeoutSeconds && (Confirmed >= 0 || _snapshot is not null))
                Drop("it has timed out");
            else if (_overSoftLimitSince is { } since && environment.Clock.GetElapsedTime(since).TotalSeconds > bounds.SoftSeconds)
                Drop("it has stayed over the soft client-output-buffer-limit");
            else if (_awaitsSnapshot && _lines.Count == 0)
                Say("\n");
            else if (_snapshot is not null)
                session.Wake!();
        }
    }

    public int Read(Span<byte> buffer)
    {
        lock (_gate)
        {
            int count = 0;
            while (count < buffer.Length && _lines.TryDequeue(out byte next))
                buffer[count++] = next;
            return count > 0 ? count
                : _snapshot is not null ? ReadSnapshot(_snapshot, buffer)
                : IsOnline ? backlog.Read(_cursor!, buffer)
                : 0;
        }
    }

    public void Drop(string cause)
    {
        lock (_gate)
        {
            if (_dropped.IsCancellationRequested)
                return;
            _dropped.Cancel();
            environment.Log.LogInformation("The link to replica {Host}:{Port} is closed: {Cause}.", Host, Port, cause);
            CloseSnapshot();
            if (_cursor is not null)
                backlog.Close(_cursor);
            session.Wake!();
        }
    }

    public void Dispose() => Drop(_cursor is { IsLost: true } ? "it has fallen behind by more than client-output-buffer-limit" : "it has gone");

    private void OnCut()
    {
        lock (_gate)
        {
            if (_dropped.IsCancellationRequested)
                return;
            _cut = backlog.End;
            _cursor = backlog.Open(_cut, session.Wake!);
            if (id is not null)
                Say($"+FULLRESYNC {id} {_cut}\r\n");
        }
    }

    private void OnSnapshot(IFile file)
    {
        lock (_gate)
        {
            (_snapshot, _awaitsSnapshot, _heardAt) = (file, false, environment.Clock.GetTimestamp());
            if (_dropped.IsCancellationRequested)
                CloseSnapshot();
            else
                Say($"${file.Length}\r\n");
        }
    }

    private int ReadSnapshot(IFile file, Span<byte> buffer)
    {
        // The snapshot holds writes that may not be durable yet.
        if (backlog.Published < _cut)
            return backlog.Read(_cursor!, []);

        try
        {
            int count = file.Read(_snapshotSent, buffer);
            (_snapshotSent, _heardAt) = (_snapshotSent + count, environment.Clock.GetTimestamp());
            if (count < buffer.Length)
                EndSnapshot();
            return count > 0 || !IsOnline ? count : backlog.Read(_cursor!, buffer);
        }
        catch (IOException error)
        {
            Drop($"its snapshot can't be read: {error.Message}");
            return 0;
        }
    }

    private void EndSnapshot()
    {
        CloseSnapshot();
        IsOnline = !introduction.WantsSnapshotOnly;
        session.IsClosing |= introduction.WantsSnapshotOnly;
    }

    /// <summary>Closing a large file with no name frees its blocks, which can take long.</summary>
    private void CloseSnapshot()
    {
        if (_snapshot is { } file)
            Task.Run(file.Dispose);
        _snapshot = null;
    }

    private void Say(string line)
    {
        Array.ForEach(Encoding.ASCII.GetBytes(line), _lines.Enqueue);
        session.Wake!();
    }
}
