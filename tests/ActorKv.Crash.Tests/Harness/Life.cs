using ActorKv.Commands;
using ActorKv.Node.Aof;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Monitoring;

namespace ActorKv.Crash.Tests.Harness;

/// <summary>One run of a node, from its recovery on. It plays the clients, and notes what each reply promises.</summary>
internal sealed class Life : IDisposable
{
    private readonly Simulation _simulation;
    private readonly Queue<(DateTimeOffset Time, int Steps)> _acknowledged = new();
    private bool _isOver;

    public Life(Simulation simulation, Moment start, NodeSettings settings)
    {
        (_simulation, Disk, Recorder) = (simulation, start.Disk, new Recorder(start));
        if (simulation.IgnoredSyncs is { } ignored)
            Disk.IgnoreSync(ignored);
        Node = new SimulatedNode(Disk, settings, start.Time);
        try
        {
            Recovery = Recorder.TakeMoments();
            simulation.Judge(Recovery, settings);
            int steps = Model.FindPrefix(start.History, start.Floors.ForStart(settings.AppendOnly)!.Value, Node.Data(), start.Time);
            Floors floors = settings.AppendOnly ? FloorsFromAof(start, steps) : FloorsFromDump(start);
            Recorder.Change(now => now with { History = [.. start.History.Take(steps)], Floors = floors });
            Recorder.Record("the end of recovery");
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public SimulatedNode Node { get; }

    public SimulatedDisk Disk { get; }

    public Recorder Recorder { get; }

    /// <summary>The moments of its start-up, which have been judged.</summary>
    public List<Moment> Recovery { get; }

    public NodeSettings Settings => Node.Node.Environment.Settings;

    public int Steps => Recorder.Now.History.Count;

    /// <summary>While the AOF fails, reads may show writes that are not durable.</summary>
    public bool MayFail { get; set; }

    public bool IsLogging => Settings.AppendOnly && Node.Status is { Aof.State: AofState.Live, Aof.Error: null };

    /// <summary>In each round, several clients have a pipeline in flight together.</summary>
    public void Traffic(int rounds = 1)
    {
        var dice = _simulation.Dice;
        for (int round = 0; round < rounds; round++)
        {
            List<Action> receipts = [];
            for (int clients = dice.Between(2, 3); clients > 0; clients--)
            {
                List<Unit> units = [Unit.Roll(dice)];
                while (!units[^1].EndsBatch && !dice.OneIn(2))
                    units.Add(Unit.Roll(dice));
                receipts.Add(Begin(dice.Pick(0, 0, 0, 1), [.. units]).Receive);
            }

            receipts.ForEach(receive => receive());
        }
    }

    public Unit Send(Unit unit)
    {
        Begin(0, unit).Receive();
        return unit;
    }

    /// <summary>Sends one batch. Call Receive to wait for its replies.</summary>
    public (Client Client, Action Receive) Begin(int database, params Unit[] units)
    {
        Array.ForEach(units, unit => (unit.Database, unit.Time) = (database, Recorder.Now.Time));
        Recorder.Change(now => now with { History = [.. now.History, .. units] });
        (int steps, bool wasLogging, int answeredAt) = (Steps, IsLogging, 0);
        var client = new Client(Node, () => answeredAt = Recorder.Record($"the reply to step {steps}"));
        client.Send([["SELECT", $"{database}"], .. units.SelectMany(unit => unit.Requests)]);
        return (client, Receive);

        void Receive()
        {
            (List<Reply> replies, int at) = (client.Receive(), 0);
            foreach (Unit unit in units)
                unit.Reply = replies[at += unit.Requests.Length];
            if (!wasLogging || !units.Any(MayFail ? IsAcceptedWrite : IsAnswered))
                return;

            bool isSynced = Settings.AppendFsync == SyncPolicy.Always;
            Recorder.Promise(answeredAt, floors => isSynced ? floors.Synced(steps) : floors.Written(steps));
            _acknowledged.Enqueue((units[0].Time, steps));
        }
    }

    public void Ticks(int count)
    {
        for (int tick = 0; tick < count; tick++)
        {
            Recorder.Change(now => now with { Time = now.Time + Tick.Interval });
            Node.Tick();
            while (IsLogging && Settings.AppendFsync == SyncPolicy.EverySecond && _acknowledged.TryPeek(out var oldest)
                && Recorder.Now.Time - oldest.Time >= TimeSpan.FromSeconds(1))
            {
                Promise("a second after a reply", floors => floors.Synced(oldest.Steps));
                _acknowledged.Dequeue();
            }
        }
    }

    public void Promise(string label, Func<Floors, Floors> raise) => Recorder.Promise(Recorder.Record(label), raise);

    /// <summary>Judges every moment of this run, and returns them.</summary>
    public List<Moment> End()
    {
        Recorder.Record("the end");
        NodeSettings settings = Settings;
        List<Moment> moments = Recorder.TakeMoments();
        Dispose();
        _simulation.Judge(moments, settings);
        return moments;
    }

    public void Dispose()
    {
        if (_isOver)
            return;
        _isOver = true;
        Node.Dispose();
    }

    /// <summary>Clients may read all that was loaded, so all of it must hold.</summary>
    private static Floors FloorsFromAof(Moment start, int steps) => new(steps, steps, start.History.Count == 0 ? start.Floors.Dump : null);

    /// <summary>The dump stands in for an AOF only if none is there, and none that was being moved aside can come back.</summary>
    private static Floors FloorsFromDump(Moment start)
    {
        int? aof = start.Floors.Aof is null || start.Disk.FileExists(SimulatedNode.AofPath) ? null : start.Floors.Dump;
        return new Floors(aof, aof, start.Floors.Dump);
    }

    private static bool IsAnswered(Unit unit) => !unit.Reply!.IsError;

    private bool IsAcceptedWrite(Unit unit) => IsAnswered(unit)
        && unit.Commands.Any(command => Node.Commands.Find(System.Text.Encoding.Latin1.GetBytes(command[0]))!.Has(Traits.Write));
}
