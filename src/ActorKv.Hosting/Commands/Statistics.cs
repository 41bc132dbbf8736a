using ActorKv.Commands;
using ActorKv.Commands.Observation;
using ActorKv.Hosting.Access;
using ActorKv.Hosting.Gateway;
using ActorKv.Node;
using ActorKv.Node.Shards;
using ActorKv.Replication;

namespace ActorKv.Hosting.Commands;

/// <summary>
/// INFO's sections of counters. Each counter has one writer, so CONFIG RESETSTAT leaves them alone and remembers their
/// values instead.
/// </summary>
internal sealed class Statistics(ShardSet shards, SharedState shared, ClientList clients, RespGateway gateway, DenialLog denials, Replicator replicator)
{
    private Dictionary<string, long> _countsAtReset = [];
    private Dictionary<string, CommandFigures> _figuresAtReset = [];

    public void Reset()
    {
        (_countsAtReset, _figuresAtReset) = (Counts(), Figures());
        shared.Errors.Reset();
        gateway.Traffic.Reset();
    }

    public IEnumerable<(string, object)> General()
    {
        (double commands, double bytesIn, double bytesOut) = gateway.Traffic.PerSecond();
        return
        [
            .. Counts().Select(count => (count.Key, (object)(count.Value - _countsAtReset.GetValueOrDefault(count.Key)))),
            ("instantaneous_ops_per_sec", (long)commands),
            ("instantaneous_input_kbps", $"{bytesIn / 1024:F2}"),
            ("instantaneous_output_kbps", $"{bytesOut / 1024:F2}"),
            .. MessagingInfo.Stats(shared),
            ("total_error_replies", shared.Errors.Total),
        ];
    }

    public IEnumerable<(string, object)> ByCommand()
    {
        double unitsPerMicrosecond = shared.Clock.TimestampFrequency / 1e6;
        foreach ((string name, CommandFigures total) in Figures().OrderBy(pair => pair.Key, StringComparer.Ordinal))
        {
            (_, long calls, long time, long rejected, long failed) = total.Plus(_figuresAtReset.GetValueOrDefault(name), sign: -1);
            long usec = (long)(time / unitsPerMicrosecond);
            double perCall = calls == 0 ? 0 : (double)usec / calls;
            if (calls + rejected + failed > 0)
                yield return ($"cmdstat_{name}", $"calls={calls},usec={usec},usec_per_call={perCall:F2},rejected_calls={rejected},failed_calls={failed}");
        }
    }

    public IEnumerable<(string, object)> ByError() => shared.Errors.ByCode().Select(pair => ($"errorstat_{pair.Key}", (object)$"count={pair.Value}"));

    private Dictionary<string, CommandFigures> Figures() => gateway.Tallies
        .SelectMany(tally => tally.Figures)
        .AggregateBy(figures => figures.Command!.Name, default(CommandFigures), (sum, figures) => sum.Plus(figures))
        .ToDictionary();

    private Dictionary<string, long> Counts() => new()
    {
        ["total_connections_received"] = clients.Accepted,
        ["total_commands_processed"] = gateway.Tallies.Sum(tally => tally.Calls),
        ["total_net_input_bytes"] = gateway.Loops.Sum(loop => loop.BytesIn),
        ["total_net_output_bytes"] = gateway.Loops.Sum(loop => loop.BytesOut),
        ["rejected_connections"] = clients.Rejected,
        ["sync_full"] = replicator.Role.Syncs.Full,
        ["sync_partial_ok"] = replicator.Role.Syncs.Continued,
        ["sync_partial_err"] = replicator.Role.Syncs.NotContinued,
        ["expired_subkeys"] = shards.Contexts.Sum(context => context.Counters.ExpiredFields),
        ["expired_keys"] = shards.Contexts.Sum(context => context.Counters.Expired),
        ["evicted_keys"] = shards.Contexts.Sum(context => context.Counters.Evicted),
        ["evicted_clients"] = gateway.Guard.ClosedByTotal,
        ["keyspace_hits"] = shards.Contexts.Sum(context => context.Counters.Hits),
        ["keyspace_misses"] = shards.Contexts.Sum(context => context.Counters.Misses),
        ["total_forks"] = 0,
        ["latest_fork_usec"] = 0,
        ["acl_access_denied_auth"] = denials.CountOf(Reason.Auth),
        ["acl_access_denied_cmd"] = denials.CountOf(Reason.Command),
        ["acl_access_denied_key"] = denials.CountOf(Reason.Key),
        ["acl_access_denied_channel"] = denials.CountOf(Reason.Channel),
        ["client_output_buffer_limit_disconnections"] = gateway.Guard.ClosedByClass,
    };
}
