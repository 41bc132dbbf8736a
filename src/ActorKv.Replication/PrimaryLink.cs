using System.Net.Sockets;
using ActorKv.Node;
using ActorKv.Node.Aof;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Roles;
using ActorKv.Node.Snapshots;
using ActorKv.Replication.Roles;
using ActorKv.Storage;
using Microsoft.Extensions.Logging;

namespace ActorKv.Replication;

/// <summary>Follows one primary on a thread of its own, and connects again whenever the link breaks.</summary>
internal sealed class PrimaryLink(
    PrimaryAddress address, NodeEnvironment environment, RoleHandle role, ReplicationHost host, string? clusterNodeId,
    FullSync fullSync, Func<StreamFeed, StreamApplier> newApplier, Persistence persistence, IAofStatus aof, Failover failover)
    : IPrimaryLink
{
    private const int ReadSize = 256 << 10;
    private const int QuickTries = 10;
    private const int QuestionSeconds = 5;

    private static readonly TimeSpan Second = TimeSpan.FromSeconds(1);

    private readonly CancellationTokenSource _stop = new();
    private readonly TimeProvider _clock = environment.Clock;
    private readonly ILogger _log = environment.Log;
    private Task _following = Task.CompletedTask;
    private string? _lastFailure;
    private long _onDisk;

    public PrimaryAddress Address => address;

    public LinkState State { get; private set; }

    public long? HeardAt { get; private set; }

    private ReplicationSettings Settings => environment.Settings.Replication;

    public void Start() => _following = new Worker("primary link").Run(Follow);

    public Task Stop()
    {
        _stop.Cancel();
        return _following;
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
                primary.Open(address, Settings.TimeoutSeconds, Settings.UsesTls ? host.Secure : null, _stop.Token);
                Serve(primary);
            }
            catch (Exception error) when (IsLinkFailure(error))
            {
                if (!_stop.IsCancellationRequested && error.Message != _lastFailure)
                    _log.LogWarning(
                        "The link to the primary {Address} is down, and will be tried again: {Cause}", address, error.Message);
                _lastFailure = error.Message;
            }
            catch (Exception error)
            {
                environment.Fail(error);
                return;
            }

            State = LinkState.Connect;
            role.Report(new RoleActor.LinkDown());

            // In a cluster, a replica may hear of a new primary just before that node does.
            if (_clock.GetElapsedTime(started) < Second)
                _stop.Token.WaitHandle.WaitOne(address.Term is not null && tries < QuickTries ? Tick.Interval : Second);
        }
    }

    private void Serve(PrimaryConnection primary)
    {
        State = LinkState.Handshake;
        Introduce(primary);
        (StreamFeed? feed, Lineage lineage) = (role.Current.Feed, role.Current.Lineage);
        string answer = AskToSync(primary, feed is null ? ["?", "-1"] : [lineage.Id, $"{feed.Backlog.End + 1}"]);

        using var ended = CancellationTokenSource.CreateLinkedTokenSource(_stop.Token);
        Task confirming = Task.Run(() => KeepConfirming(primary, ended.Token));
        try
        {
            Synchronise(primary, answer, canContinue: feed is not null);
            Stream(primary, role.Current.Feed!);
        }
        finally
        {
            ended.Cancel();
            primary.Dispose();
            confirming.Wait();
        }
    }

    private string AskToSync(PrimaryConnection primary, string[] from)
    {
        if (!failover.MustAskTarget())
            return primary.Ask(["PSYNC", .. from]);

        string answer = primary.Ask(["PSYNC", .. from, "FAILOVER"]);
        if (answer.Split(' ')[0] is not ("+CONTINUE" or "+FULLRESYNC"))
            throw Refusal("PSYNC FAILOVER", answer);
        failover.OnAccepted();
        return answer;
    }

    /// <summary>A refusal ends a failover. Silence doesn't, because the target may have taken over.</summary>
    private IOException Refusal(string request, string answer)
    {
        failover.OnRefused($"the target answers {request} with \"{answer}\"");
        return new IOException($"the primary answers {request} with \"{answer}\"");
    }

    private void Greet(PrimaryConnection primary)
    {
        string[] greeting = host.Credentials() is [_, ..] credentials ? ["AUTH", .. credentials] : ["PING"];
        string answer = primary.Ask(greeting);
        if (answer[0] != '+' && !answer.StartsWith("-NOPERM", StringComparison.Ordinal))
            throw Refusal(greeting[0], answer);
    }

    private void Introduce(PrimaryConnection primary)
    {
        ReplicationSettings settings = Settings;
        Greet(primary);

        // An old primary may refuse any of these, and still serve.
        primary.Ask("REPLCONF", "listening-port", $"{(settings.AnnouncedPort > 0 ? settings.AnnouncedPort : host.Port())}");
        if (settings.AnnouncedHost != "")
            primary.Ask("REPLCONF", "ip-address", settings.AnnouncedHost);
        primary.Ask("REPLCONF", "capa", "eof", "capa", "psync2");
        if (address.Term is { } term
            && primary.Ask("REPLCONF", "cluster-node", clusterNodeId!, "cluster-tenure", term) is not "+OK")
            throw new IOException("the server at that address is no node of this cluster");
    }

    private void Synchronise(PrimaryConnection primary, string answer, bool canContinue)
    {
        switch (answer.Split(' '))
        {
            case ["+CONTINUE"] when canContinue:
                break;
            case ["+CONTINUE", var id] when canContinue && Lineage.IsId(id):
                role.Report(new RoleActor.Continued(id));
                break;
            case ["+FULLRESYNC", var id, var at] when Lineage.IsId(id) && long.TryParse(at, out long offset)
                && offset is >= 0 and < long.MaxValue / 2:
                State = LinkState.Sync;
                _log.LogInformation("Full sync from the primary {Address}, at offset {Offset}", address, offset);
                _onDisk = 0;
                fullSync.Take(primary, new Lineage(id), offset, AskLineage, _stop.Token);
                break;
            default:
                throw Refusal("PSYNC", answer);
        }
    }

    /// <summary>The answer to PSYNC names only the present id, and that connection takes no more questions.</summary>
    private Lineage? AskLineage()
    {
        try
        {
            using var second = new PrimaryConnection();
            second.Open(address, QuestionSeconds, Settings.UsesTls ? host.Secure : null, _stop.Token);
            Greet(second);
            return Lineage.FromInfo(second.AskInfo("replication"));
        }
        catch (Exception error) when (IsLinkFailure(error) && !_stop.IsCancellationRequested)
        {
            return null;
        }
    }

    private void Stream(PrimaryConnection primary, StreamFeed feed)
    {
        AwaitAof();
        HeardAt = _clock.GetTimestamp();
        _lastFailure = null;
        role.Report(new RoleActor.LinkUp());
        State = LinkState.Connected;
        _log.LogInformation("Following the primary {Address} from offset {Offset}", address, feed.Backlog.End);
        Confirm(primary);

        StreamApplier applier = newApplier(feed);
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
        while (aof.Error is not null && !_stop.IsCancellationRequested)
            _stop.Token.WaitHandle.WaitOne(Tick.Interval);
        _stop.Token.ThrowIfCancellationRequested();
    }

    private void Confirm(PrimaryConnection primary)
    {
        string offset = $"{role.Current.Feed!.Backlog.Published}";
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

                long offset = role.Current.Feed!.Backlog.Published;
                if (environment.Settings is { AppendOnly: true, AppendFsync: not SyncPolicy.No }
                    && await persistence.SyncAof().WaitAsync(ended))
                    _onDisk = offset;
                Confirm(primary);
            }
        }
        catch (Exception error) when (IsLinkFailure(error))
        {
            // The reading thread meets the same failure.
        }
    }
}
