using ActorKv.Cluster.Map;
using ActorKv.Commands;
using ActorKv.Resp;

namespace ActorKv.Cluster.Inspection;

/// <summary>The map as Redis Cluster's commands show it.</summary>
internal sealed class Topology(ClusterNode node)
{
    private readonly ClusterMap _map =
        node.Map ?? new ClusterMap { Nodes = { new NodeEntry { Id = node.Id, Addresses = node.Host.Addresses } } };
    private readonly IReadOnlyDictionary<string, bool> _members = node.Presence.Members;

    public string ShardId() => _map.GroupOfNode(node.Id) is { } group ? $"{_map.ClusterId[..^8]}{group.Id:x8}" : node.Id;

    public string Info()
    {
        int SlotsWhere(Func<Group, bool> holds) => _map.Groups.Where(holds).Sum(group => group.SlotCount);
        (int all, int failed) = (SlotsWhere(_ => true), SlotsWhere(group => group.IsElecting));
        int suspect = SlotsWhere(group => !group.IsElecting && !IsReachable(group.Primary));
        (string Name, object Value)[] fields =
        [
            ("state", node.Router.IsUp(node.Router.Current) ? "ok" : "fail"),
            ("slots_assigned", all),
            ("slots_ok", all - failed - suspect),
            ("slots_pfail", suspect),
            ("slots_fail", failed),
            ("known_nodes", _map.Nodes.Count),
            ("size", _map.Groups.Count(group => group.SlotCount > 0)),
            ("current_epoch", _map.Epoch),
            ("my_epoch", _map.GroupOfNode(node.Id)?.PrimaryEpoch ?? 0),
        ];
        return string.Concat(fields.Select(field => $"cluster_{field.Name}:{field.Value}\r\n"));
    }

    public string Nodes(Session session) => string.Concat(_map.Nodes.Select(entry => Line(entry, session) + "\n"));

    public void Replicas(CommandContext context)
    {
        NodeEntry primary =
            _map.NodeOf(context.Args.Text(2)) ?? throw new CommandException($"ERR Unknown node {CommandTable.Echo(context.Args[2])}");
        if (IsReplica(primary))
            throw new CommandException("ERR The specified node is not a master");
        List<NodeEntry> replicas = _map.GroupOf(primary.Group) is { } group ? [.. _map.ReplicasOf(group)] : [];
        context.Reply.Array(replicas.Count);
        replicas.ForEach(replica => context.Reply.Bulk(Line(replica, context.Session)));
    }

    public void Slots(CommandContext context)
    {
        ReplyWriter reply = context.Reply;
        List<(Group Group, int First, int Last)> ranges =
        [
            .. from owner in _map.Groups
               where _map.NodeOf(owner.Primary) is not null
               from range in SlotRanges.Of(owner.SlotBounds)
               orderby range.First
               select (owner, range.First, range.Last),
        ];
        reply.Array(ranges.Count);
        foreach ((Group group, int first, int last) in ranges)
        {
            List<NodeEntry> servers = [_map.NodeOf(group.Primary)!, .. _map.ReplicasOf(group).Where(replica => Health(replica) == "online")];
            reply.Array(2 + servers.Count);
            reply.Integer(first);
            reply.Integer(last);
            servers.ForEach(server => WriteServer(reply, server, context.Session));
        }
    }

    public void Shards(ReplyWriter reply)
    {
        reply.Array(_map.Groups.Count);
        foreach (Group group in _map.Groups)
        {
            List<NodeEntry> members = [.. _map.MembersOf(group).OrderBy(IsReplica)];
            reply.Map(2);
            reply.Bulk("slots");
            reply.Array(group.SlotBounds.Count);
            foreach (int bound in group.SlotBounds)
                reply.Integer(bound);
            reply.Bulk("nodes");
            reply.Array(members.Count);
            members.ForEach(member => WriteMember(reply, member));
        }
    }

    private static int PortFor(Addresses addresses, Session session) => session.UsesTls ? addresses.TlsPort : addresses.Port;

    private static void WriteServer(ReplyWriter reply, NodeEntry server, Session session)
    {
        Addresses at = server.Addresses;
        reply.Array(4);
        reply.Bulk(at.Endpoint);
        reply.Integer(PortFor(at, session));
        reply.Bulk(server.Id);
        WriteFields(reply, at.PrefersHostname ? ("ip", at.Ip) : ("hostname", at.Hostname));
    }

    /// <summary>Leaves out empty texts and nulls.</summary>
    private static void WriteFields(ReplyWriter reply, params (string Name, object? Value)[] all)
    {
        (string Name, object? Value)[] fields = Array.FindAll(all, field => field.Value is not (null or ""));
        reply.Map(fields.Length);
        foreach ((string name, object? value) in fields)
        {
            reply.Bulk(name);
            if (value is string text)
                reply.Bulk(text);
            else
                reply.Integer(Convert.ToInt64(value));
        }
    }

    private void WriteMember(ReplyWriter reply, NodeEntry member)
    {
        Addresses at = member.Addresses;
        WriteFields(
            reply,
            ("id", member.Id),
            ("port", at.Port == 0 ? null : at.Port),
            ("tls-port", at.TlsPort == 0 ? null : at.TlsPort),
            ("ip", at.Ip),
            ("endpoint", at.Endpoint),
            ("hostname", at.Hostname),
            ("role", IsReplica(member) ? "replica" : "master"),
            ("replication-offset", node.Overview?.Reports.FirstOrDefault(report => report.Id == member.Id)?.Offset ?? 0),
            ("health", Health(member)));
    }

    private bool IsReplica(NodeEntry entry) => _map.GroupOf(entry.Group) is { } group && group.Primary != entry.Id;

    private bool IsReachable(string id) => id == node.Id || _members.GetValueOrDefault(id);

    /// <summary>A node without a majority can't tell who has failed.</summary>
    private bool HasFailed(NodeEntry entry) => entry.Id != node.Id && !_members.ContainsKey(entry.Id) && node.Router.IsInTouch;

    private string Health(NodeEntry entry) =>
        HasFailed(entry) ? "fail" : IsReplica(entry) && !_map.GroupOf(entry.Group)!.InSync.Contains(entry.Id) ? "loading" : "online";

    private string Line(NodeEntry entry, Session session)
    {
        (Addresses at, Group? group, bool isReplica) = (entry.Addresses, _map.GroupOf(entry.Group), IsReplica(entry));
        string flags = (entry.Id == node.Id ? "myself," : "") + (isReplica ? "slave" : "master")
            + (HasFailed(entry) ? ",fail" : IsReachable(entry.Id) ? "" : ",fail?");
        string[] words =
        [
            entry.Id,
            $"{at.Ip}:{PortFor(at, session)}@{at.BusPort}{(at.Hostname is "" ? "" : $",{at.Hostname}")}",
            flags,
            isReplica ? group!.Primary : "-",
            "0",
            IsReachable(entry.Id) ? $"{node.Environment.NowMilliseconds}" : "0",
            $"{group?.PrimaryEpoch ?? 0}",
            IsReachable(entry.Id) ? "connected" : "disconnected",
            .. group is null || isReplica ? [] : SlotRanges.InWords(group.SlotBounds),
        ];
        return string.Join(' ', words);
    }
}
