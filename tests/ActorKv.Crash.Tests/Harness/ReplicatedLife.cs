using ActorKv.Commands;
using ActorKv.Node.Roles;
using ActorKv.Replication;
using ActorKv.Replication.Roles;
using ActorKv.Testing.Comparison;

namespace ActorKv.Crash.Tests.Harness;

/// <summary>
/// One run of a node that replicates. It notes the data at each id and offset, and then holds every crash to the promise that a
/// position after a start describes the loaded data exactly.
/// </summary>
internal sealed class ReplicatedLife : IDisposable
{
    private readonly Dictionary<(string Id, long Offset), List<string>> _states;
    private readonly List<(int Since, int Until, long Floor, bool IsLatest)> _promises = [];
    private readonly Stack<ScriptedPrimary> _primaries = [];
    private readonly Recorder _recorder;
    private readonly Dice _dice;
    private bool _isOver;

    /// <param name="earlier">A run whose files this one starts on, as they are now.</param>
    public ReplicatedLife(Simulation simulation, NodeSettings settings, ReplicatedLife? earlier = null)
    {
        Moment start = earlier is null ? Moment.Empty() : Moment.Empty() with { Disk = earlier.Disk.Fork() };
        (_dice, Disk, _recorder) = (simulation.Dice, start.Disk, new Recorder(start));
        _states = earlier?._states ?? [];
        if (simulation.IgnoredSyncs is { } ignored)
            Disk.IgnoreSync(ignored);
        Node = new SimulatedNode(Disk, settings, start.Time, replicates: true);
        if (Role.Fork is not { } fork)
            return;

        // A bystander's message may have moved the offset on already.
        _states.Add((Role.Lineage.Id, fork.Offset), Node.Data());
        NoteState();
    }

    public SimulatedNode Node { get; }

    public SimulatedDisk Disk { get; }

    public NodeSettings Settings => Node.Node.Environment.Settings;

    private Role Role => Node.Replicator.Role;

    public void GetReplica()
    {
        var session = new Session { Wake = () => { }, Address = "127.0.0.1:5" };
        var replica = (Replica)Node.Replicator.Attach(new RoleActor.Attach(session, new Introduction(), ("?", -1))).Result;
        replica.Dispose();
        NoteState();
    }

    public void TakeFullSync(long offset)
    {
        string id = Lineage.NewId();
        Follow().GiveFullSync(id, offset);
        AwaitLink(id);
    }

    public void ContinueUnderNewId()
    {
        string id = Lineage.NewId();
        Follow().Continue(id);
        AwaitLink(id);
    }

    public void Promote()
    {
        SetPrimary(null);
        NoteState();
    }

    public void Write(int batches = 3)
    {
        for (; batches > 0; batches--)
        {
            string[] set = ["SET", $"key:{_dice.Between(1, 4)}", new string('v', _dice.Between(1, 700))];
            string[] count = ["INCR", "count"];
            Send(_dice.OneIn(3) ? [["MULTI"], count, set, ["EXEC"]] : [["SELECT", $"{_dice.Between(0, 1)}"], set, count]);
        }
    }

    /// <summary>Runs one batch: from the primary on a replica, and from a client otherwise.</summary>
    public void Send(params string[][] commands)
    {
        if (Role.IsReplica)
        {
            long end = Role.Feed!.Backlog.End + _primaries.Peek().Send(commands);
            Node.Await(() => Role.Feed.Backlog.Published == end, "the stream");
        }
        else
        {
            new Client(Node).Pipeline(commands);
        }

        NoteState();
    }

    /// <summary>Writes go on while the job stands at its first write, so that it has a tail.</summary>
    public void Rewrite()
    {
        Node.AwaitJobs();
        using (Stall stall = _recorder.StallAt(next => next.IsOnSnapshot(DiskOperationKind.Write)))
        {
            Node.Node.Persistence.Rewrite().Wait();
            Node.Await(() => stall.IsMet, "the rewrite");
            Write(2);
        }

        Node.AwaitJobs();
    }

    /// <summary>
    /// Every crash during the steps must leave a position. After a kill it is no lower than the present one, and under
    /// <c>appendfsync always</c> after a power cut too.
    /// </summary>
    public void KeepsPosition(Action steps)
    {
        Write(1);
        Node.Node.Persistence.SyncAof().Wait();
        (int since, long floor) = (_recorder.Record("the start of a promise"), Role.Feed!.Backlog.End);
        steps();
        _promises.Add((since, _recorder.Record("the end of a promise"), floor, IsLatest: false));
        _promises.Add((_promises[^1].Until, _promises[^1].Until, Role.Feed.Backlog.End, IsLatest: true));
    }

    /// <summary>Even a power cut must now leave the present position.</summary>
    public void HasDurablePosition()
    {
        int now = _recorder.Record("a durable position");
        _promises.Add((now, int.MaxValue, Role.Feed!.Backlog.End, IsLatest: false));
    }

    /// <summary>Crashes the run at every moment, and returns the last position that a kill leaves.</summary>
    public Position? End()
    {
        _recorder.Record("the end");
        List<Moment> moments = _recorder.TakeMoments();
        NodeSettings settings = Settings;
        Dispose();
        for (int at = 0; at < moments.Count; at++)
        {
            foreach (int? outcome in new int?[] { null, _dice.OneIn(4) ? 0 : _dice.Between(2, 100_000) })
            {
                Moment crash = moments[at].After(outcome);
                Position? found = Recover(crash, settings);
                bool keepsWrites = outcome is null || settings.AppendFsync == SyncPolicy.Always;
                foreach ((_, _, long floor, bool isLatest) in _promises.Where(each => each.Since <= at && at <= each.Until))
                {
                    if (found is null || (found.Offset < floor && (keepsWrites || !isLatest)))
                        throw new BrokenPromise($"After {crash.Label}, the position is {found}, and {floor} was promised.");
                }
            }
        }

        return Recover(moments[^1].After(null), settings);
    }

    public void Dispose()
    {
        if (_isOver)
            return;
        _isOver = true;
        Node.Replicator.Suspend().Wait();
        Node.Dispose();
        while (_primaries.TryPop(out ScriptedPrimary? primary))
            primary.Dispose();
    }

    private Position? Recover(Moment crash, NodeSettings settings)
    {
        // As a replica it keeps the id that it finds.
        using var silent = new ScriptedPrimary();
        using var node = new SimulatedNode(
            crash.Disk, settings with { Replication = new() { Primary = silent.Address } }, crash.Time, replicates: true);
        node.Replicator.Suspend().Wait();
        if (node.Replicator.Role is not { Feed: { } feed, Lineage: var lineage })
            return null;
        if (!_states.TryGetValue((lineage.Id, feed.Backlog.End), out List<string>? data) || !data.SequenceEqual(node.Data()))
            throw new BrokenPromise($"After {crash.Label}, the data is not that of {lineage.Id} at {feed.Backlog.End}.");
        return new Position(lineage, feed.Backlog.End, feed.Database);
    }

    private ScriptedPrimary Follow()
    {
        _primaries.Push(new ScriptedPrimary());
        SetPrimary(_primaries.Peek().Address);
        return _primaries.Peek();
    }

    private void SetPrimary(PrimaryAddress? primary)
    {
        Node.Apply(Settings with { Replication = Settings.Replication with { Primary = primary } });
        Node.Replicator.TakeRole().Wait();
    }

    private void AwaitLink(string id)
    {
        Node.Await(() => Role is { Link.State: LinkState.Connected } role && role.Lineage.Id == id, "the link");
        NoteState();
    }

    /// <summary>The first state at an offset is the history's. A writable replica may later hold another.</summary>
    private void NoteState() => _states.TryAdd((Role.Lineage.Id, Role.Feed!.Backlog.End), Node.Data());
}
