using System.Numerics;
using System.Runtime.InteropServices;
using ActorKv.Commands;
using ActorKv.Keyspace;
using ActorKv.Node.Clients;
using ActorKv.Node.Memory;
using ActorKv.Node.Ordering;
using ActorKv.Resp;

namespace ActorKv.Node.Shards;

/// <summary>Runs steps on the shards that one actor holds.</summary>
internal sealed class StepRunner(ShardSet shards, int index, ClientBlocker blocker, NodeEnvironment environment)
{
    private const int PrefetchWindow = 16;

    private readonly CommandContext _context = shards.Contexts[index];
    private readonly Slice[] _pieceSlices = new Slice[3];
    private readonly TimeProvider _clock = environment.Clock;
    private long _lapStart;

    /// <summary>Runs this shard's own steps.</summary>
    public void RunPart(Part part)
    {
        Batch batch = part.Batch;
        Begin(batch, 1UL << index);
        _context.Effects = part.Effects;
        ReadOnlySpan<int> steps = CollectionsMarshal.AsSpan(part.Steps);
        for (int start = 0; start < steps.Length; start += PrefetchWindow)
        {
            ReadOnlySpan<int> window = steps.Slice(start, Math.Min(PrefetchWindow, steps.Length - start));
            if (window.Length > 1)
                Prefetch(batch.Steps, window);
            for (int i = start; i < start + window.Length; i++)
            {
                Run(batch, steps[i], part);
                ref readonly Step step = ref batch.Steps[steps[i]];
                bool goesOn = step.Role == StepRole.Scattered && i + 1 < steps.Length && steps[i + 1] <= steps[i] + step.Followers;
                part.EndStep(goesOn ? 0 : Lap());
            }
        }

        shards.Shards[index].UpdateTally();
    }

    /// <summary>Runs all of a batch's steps in order, on shards that have been lent.</summary>
    public void RunMultiShard(Batch batch)
    {
        Begin(batch, batch.Shards);
        if (batch.MindsMemory)
            batch.MemoryLimit!.BeginSlice();
        ReadOnlySpan<Step> steps = batch.Steps;
        for (int at = 0, requestEnd = -1; at < steps.Length; at++)
        {
            bool startsRequest = at > requestEnd;
            requestEnd = Math.Max(requestEnd, at + steps[at].Followers);
            if (steps[at].Role == StepRole.Answered)
                continue;
            Part part = batch.PartAt(steps[at].Part);
            _context.Effects = part.Effects;
            if ((batch.MindsMemory || batch.RefusesWrites) && startsRequest && !Admit(batch, batch.Steps[at..(requestEnd + 1)]))
            {
                at = requestEnd;
                continue;
            }

            int replyStart = part.Writer.Buffer.Length;
            if (batch.AbortedTransaction < 0)
                Run(batch, at, part);
            if (batch.AwaitedKeys.Count > 0 && _context.Wait is { } wait)
                blocker.Block(_context, wait, replyStart);
            if (batch.ServesWaiters && at == requestEnd)
                ServeWaiters(batch);
            part.EndStep(steps[at] is { Role: StepRole.Scattered, Followers: > 0 } ? 0 : Lap());
        }

        for (ulong held = batch.Shards; held != 0; held &= held - 1)
            shards.Shards[BitOperations.TrailingZeroCount(held)].UpdateTally();
    }

    private void ServeWaiters(Batch batch)
    {
        // A waiter may write, whatever the step before it did, and a write must find an expired key gone.
        bool keepsExpired = _context.KeepsExpired;
        _context.KeepsExpired &= !batch.IsOnReplica || environment.Settings.Replication.IsReadOnly;
        _context.Shared.Blocked.Serve(_context);
        _context.KeepsExpired = keepsExpired;
    }

    /// <summary>Makes room for one request's steps. If they may not write, or need room that is not there, it ends them all.</summary>
    private bool Admit(Batch batch, Span<Step> request)
    {
        _context.IsOutOfMemory = batch.MindsMemory && !batch.MemoryLimit!.MakeRoom(_context);
        Traits barred = batch.RefusesWrites ? Traits.Write : _context.IsOutOfMemory ? Traits.DenyOom : Traits.None;
        bool isBarred = false;
        foreach (ref readonly Step step in request)
            isBarred |= step.Command.Has(barred);
        if (!isBarred)
            return true;

        string error = batch.RefusesWrites ? Errors.ReadOnlyReplica : Errors.OutOfMemory;
        ref Step head = ref request[0];
        if (head.Database == Step.FromSession)
            batch.Session.Transaction.Unwatch();
        batch.PartAt(head.Part).Writer.Error(
            head.Role == StepRole.Transaction ? $"EXECABORT Transaction discarded because of: {error}" : error);
        head.Role = StepRole.Refused;
        foreach (ref readonly Step step in request)
            batch.PartAt(step.Part).EndStep();
        return false;
    }

    private static bool OnlyReads(Batch batch)
    {
        foreach (ref readonly Step step in batch.Steps)
        {
            if (step.Role != StepRole.Answered && (!step.Command.Has(Traits.ReadOnly) || step.Command.Has(Traits.WholeKeyspace)))
                return false;
        }

        return true;
    }

    /// <summary>One command's end is the next one's start, so each costs one clock reading.</summary>
    private long Lap()
    {
        if (_context.IsReplay)
            return 0;
        (long start, _lapStart) = (_lapStart, _clock.GetTimestamp());
        return _lapStart - start;
    }

    private void Begin(Batch batch, ulong held)
    {
        _context.Acquire(held);
        _context.Session = batch.Session;
        _context.Listener = batch.ServesWaiters ? _context.Shared.Blocked : null;
        _context.Now = batch.Now;
        _context.IsReplay = batch.IsReplay;
        _context.IsOutOfMemory = false;
        _context.Frequencies = environment.Settings.Memory.FrequenciesInUse;
        _context.MaxStringLength = batch.IsReplay ? int.MaxValue / 2 : environment.Settings.ProtoMaxBulkLength;
        _context.IsFromPrimary = batch.IsFromPrimary;
        _context.KeepsExpired = batch.IsOnReplica || batch.IsDuringLoad || (_context.Shared.Pause.IsOn && OnlyReads(batch));
        Lap();
    }

    /// <summary>Waits for the window's cache misses together rather than one by one.</summary>
    private void Prefetch(ReadOnlySpan<Step> steps, ReadOnlySpan<int> window)
    {
        Database[] databases = shards.Shards[index].Databases;
        foreach (int at in window)
            databases[steps[at].Database].PrefetchSlot(steps[at].KeyHash);
        foreach (int at in window)
            databases[steps[at].Database].PrefetchEntry(steps[at].KeyHash);
    }

    private void Run(Batch batch, int at, Part part)
    {
        ref readonly Step step = ref batch.Steps[at];
        bool fromSession = step.Database == Step.FromSession;
        if (_context.Reply != part.Writer)
            _context.Reply = part.Writer;
        _context.Reply.Resp3 = fromSession ? batch.Session.Resp3 : step.Resp3;
        _context.Database = fromSession ? batch.Session.Database : step.Database;

        // The node may have become a replica since a script was admitted.
        _context.WritesAdmitted = step.WritesAdmitted && !(batch.IsOnReplica && environment.Settings.Replication.IsReadOnly);
        if (!_context.Shared.Monitors.IsEmpty)
            ShowToMonitors(batch, step);

        // A write to a writable replica must find an expired key gone.
        if (batch.IsOnReplica)
        {
            Traits writing = environment.Settings.Replication.IsReadOnly ? Traits.Write : Traits.Write | Traits.MayWrite;
            _context.KeepsExpired = !step.Command.Has(writing);
        }

        long changes = _context.Changes;

        // Nobody will see the reply.
        if (batch.LostReplies && step.Command.Has(Traits.ReadOnly))
            return;
        if (step.Role == StepRole.Transaction)
            BeginTransaction(batch, at, fromSession);
        else if (fromSession && batch.Session.Forbids(step.Command, RequestOf(batch, step), CallSite.Exec) is { } denial)
            _context.Reply.Error($"NOPERM {denial}");
        else if (!_context.Run(step.Command, RequestOf(batch, step), step.Command.Keys.First == 1 ? step.KeyHash : 0))
            batch.HasErrors = true;

        if (_context.HasFlushedAll)
        {
            batch.FlushedAll = true;
            _context.HasFlushedAll = false;
        }

        // The node may have begun to take writes since the script came.
        if (step.Command.Has(Traits.MayWrite) && _context.Changes != changes)
            batch.Steps[at].WritesAdmitted = true;
    }

    private void ShowToMonitors(Batch batch, in Step step)
    {
        if (batch.Owner is ClientPipeline && step.Role != StepRole.Transaction && step.KeyAt <= 1)
            _context.Shared.Monitors.Show(_context, step.Command, batch.Requests[step.Request], _context.Database, batch.Session.Address);
    }

    private void BeginTransaction(Batch batch, int at, bool usesSession)
    {
        if (usesSession && !batch.Session.Transaction.CheckWatches(_context))
        {
            // Such a transaction ends its batch, so every later step is one of its own.
            batch.AbortedTransaction = at;
            _context.Reply.NullArray();
        }
        else
        {
            _context.Reply.Array(batch.Steps[at].Request);
        }
    }

    private Request RequestOf(Batch batch, in Step step)
    {
        Request request = batch.Requests[step.Request];
        if (step.Role != StepRole.Scattered)
            return request;

        int width = step.Command.Keys.Step;
        _pieceSlices[0] = request.Slices[0];
        request.Slices.Slice(step.KeyAt, width).CopyTo(_pieceSlices.AsSpan(1));
        return request.WithSlices(_pieceSlices, 1 + width);
    }
}
