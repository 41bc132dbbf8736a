using System.Net.Sockets;
using ActorKv.Node;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Roles;
using ActorKv.Storage;
using Microsoft.Extensions.Logging;

namespace ActorKv.Replication;

/// <summary>In the words of ROLE.</summary>
internal enum LinkState
{
    Connect,
    Handshake,
    Sync,
    Connected,
}

/// <summary>Follows one primary on a thread of its own, and connects again whenever the link breaks.</summary>
internal sealed class PrimaryLink(Replicator replicator, StorageNode node, PrimaryAddress address) : IDisposable
{
    private const int ReadSize = 256 << 10;
    private const int QuickTries = 10;

    private static readonly TimeSpan Second = TimeSpan.FromSeconds(1);

    private readonly CancellationTokenSource _stop = new();
    private readonly TimeProvider _clock = node.Environment.Clock;
    private readonly ILogger _log = node.Environment.Log;
    private Task _following = Task.CompletedTask;
    private string? _lastFailure;
    private long _onDisk;

    public PrimaryAddress Address => address;

    public LinkState State { get; private set; }

    /// <summary>When the link was last up and heard from, as a timestamp; null if never.</summary>
    public long? HeardAt { get; private set; }

    private ReplicationSettings Settings => node.Environment.Settings.Replication;

    public void Start() => _following = new Worker("primary link").Run(Follow);

    /// <summary>Returns once nothing more will be applied. A snapshot that has begun to load is loaded to its end.</summary>
    public void Dispose()
    {
        _stop.Cancel();
        _following.Wait();
    }

    private static bool IsLinkFailure(Exception error) =>
        error is IOException or SocketException or DataFileException or OperationCanceledException or ObjectDisposedException
            or ArgumentException or OverflowException;

    private void Follow()
    {
        for (long tries = 0; !_stop.IsCancellationRequested; tries++)
        {
            long started = _clock.GetTimestamp();
            try
            {
                using var primary = new PrimaryConnection();
                primary.Open(address, Settings.TimeoutSeconds, Settings.UsesTls ? replicator.Host.Secure : null, _stop.Token);
                Serve(primary);
            }
            catch (Exception error) when (IsLinkFailure(error))
            {
                if (!_stop.IsCancellationRequested && error.Message != _lastFailure)
                    _log.LogWarning("The link to the primary {Address} is down, and will be tried again: {Cause}", address, error.Message);
                _lastFailure = error.Message;
            }
            catch (Exception error)
            {
                node.Environment.Fail(error);
                return;
            }

            Enter(LinkState.Connect);
            replicator.ForgetIfDiverged();

            // In a cluster, a replica may hear of a new primary just before that node does.
            if (_clock.GetElapsedTime(started) < Second)
                _stop.Token.WaitHandle.WaitOne(address.Term is not null && tries < QuickTries ? Tick.Interval : Second);
        }
    }

    private void Serve(PrimaryConnection primary)
    {
        Enter(LinkState.Handshake);
        Introduce(primary);
        StreamFeed? feed = replicator.Feed;
        string answer = feed is null ? primary.Ask("PSYNC", "?", "-1") : primary.Ask("PSYNC", replicator.Lineage.Id, $"{feed.Backlog.End + 1}");

        using var ended = CancellationTokenSource.CreateLinkedTokenSource(_stop.Token);
        Task confirming = Task.Run(() => KeepConfirming(primary, ended.Token));
        try
        {
            Synchronise(primary, answer, canContinue: feed is not null);
            Stream(primary, replicator.Feed!);
        }
        finally
        {
            ended.Cancel();
            primary.Dispose();
            confirming.Wait();
        }
    }

    private void Introduce(PrimaryConnection primary)
    {
        ReplicationSettings settings = Settings;
        string[] greeting = replicator.Host.Credentials() is [_, ..] credentials ? ["AUTH", .. credentials] : ["PING"];
        string answer = primary.Ask(greeting);
        if (answer[0] != '+' && !answer.StartsWith("-NOPERM", StringComparison.Ordinal))
            throw new IOException($"the primary answers {greeting[0]} with \"{answer}\"");

        // An old primary may refuse any of these, and still serve.
        primary.Ask("REPLCONF", "listening-port", $"{(settings.AnnouncedPort > 0 ? settings.AnnouncedPort : replicator.Host.Port())}");
        if (settings.AnnouncedHost != "")
            primary.Ask("REPLCONF", "ip-address", settings.AnnouncedHost);
        primary.Ask("REPLCONF", "capa", "eof", "capa", "psync2");
        if (address.Term is { } term && primary.Ask("REPLCONF", "cluster-node", replicator.Cluster!.NodeId, "cluster-tenure", term) is not "+OK")
            throw new IOException("the server at that address is no node of this cluster");
    }

    private void Synchronise(PrimaryConnection primary, string answer, bool canContinue)
    {
        switch (answer.Split(' '))
        {
            case ["+CONTINUE"] when canContinue:
                break;
            case ["+CONTINUE", var id] when canContinue && Lineage.IsId(id):
                replicator.ContinueAs(id);
                break;
            case ["+FULLRESYNC", var id, var at] when Lineage.IsId(id) && long.TryParse(at, out long offset) && offset is >= 0 and < long.MaxValue / 2:
                Enter(LinkState.Sync);
                _log.LogInformation("Full sync from the primary {Address}, at offset {Offset}", address, offset);
                using (var download = new SnapshotDownload(node))
                {
                    download.Receive(primary);
                    var position = new Position(new Lineage(id), offset, download.Verify(_stop.Token));
                    _onDisk = 0;
                    replicator.Adopt(download.Path, position);
                }

                break;
            default:
                throw new IOException($"the primary answers PSYNC with \"{answer}\"");
        }
    }

    private void Stream(PrimaryConnection primary, StreamFeed feed)
    {
        AwaitAof();
        (HeardAt, _lastFailure) = (_clock.GetTimestamp(), null);
        replicator.LastLink = this;
        Enter(LinkState.Connected);
        _log.LogInformation("Following the primary {Address} from offset {Offset}", address, feed.Backlog.End);
        Confirm(primary);

        var applier = new StreamApplier(node, replicator.Host.Commands().Complete, feed);
        while (true)
        {
            applier.Input.Advance(primary.Read(applier.Input.Reserve(ReadSize)));
            HeardAt = _clock.GetTimestamp();
            AwaitAof();
            if (applier.Apply())
                Confirm(primary);
        }
    }

    /// <summary>What the AOF can't take is left with the primary.</summary>
    private void AwaitAof()
    {
        while (node.Status.AofError is not null && !_stop.IsCancellationRequested)
            _stop.Token.WaitHandle.WaitOne(Tick.Interval);
        _stop.Token.ThrowIfCancellationRequested();
    }

    private void Confirm(PrimaryConnection primary)
    {
        string offset = $"{replicator.Feed!.Backlog.Published}";
        primary.Send(_onDisk > 0 ? ["REPLCONF", "ACK", offset, "FACK", $"{_onDisk}"] : ["REPLCONF", "ACK", offset]);
    }

    private async Task KeepConfirming(PrimaryConnection primary, CancellationToken ended)
    {
        try
        {
            while (true)
            {
                await Task.Delay(Second, _clock, ended);
                primary.SetTimeout(Settings.TimeoutSeconds);
                if (State != LinkState.Connected)
                {
                    primary.Send("\n"u8);
                    continue;
                }

                long offset = replicator.Feed!.Backlog.Published;
                if (node.Environment.Settings is { AppendOnly: true, AppendFsync: not SyncPolicy.No } && await node.SyncAof().WaitAsync(ended))
                    _onDisk = offset;
                Confirm(primary);
            }
        }
        catch (Exception error) when (IsLinkFailure(error))
        {
            // The reading thread meets the same failure.
        }
    }

    private void Enter(LinkState state)
    {
        State = state;
        replicator.UpdateRefusals();
    }
}
