using System.Numerics;
using System.Runtime.InteropServices;
using ActorKv.Commands;
using ActorKv.Keyspace;
using ActorKv.Node.Memory;
using ActorKv.Node.Ordering;
using ActorKv.Resp;

namespace ActorKv.Node.Shards;

/// <summary>Runs steps on the shards that one actor holds.</summary>
internal sealed class StepRunner(ShardSet shards, int index, ClientBlocker blocker, WriteGate writes, NodeEnvironment environment)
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
                StepResult result = Run(batch, steps[i], part);
                ref readonly Step step = ref batch.Steps[steps[i]];
                bool goesOn = step.Role == StepRole.Scattered && i + 1 < steps.Length && steps[i + 1] <= steps[i] + step.Followers;
                part.EndStep(goesOn ? 0 : Lap(), result);
            }
        }

        End(1UL << index);
    }

    /// <summary>Runs all of a batch's steps in order, on shards that have been lent.</summary>
    public void RunMultiShard(Batch batch)
    {
        ref readonly Admission admission = ref batch.Admission;
        Begin(batch, admission.Shards);
        if (admission.MindsMemory)
            admission.MemoryLimit!.BeginSlice();
        bool mayRefuse = admission.MindsMemory || admission.RefusesWrites;
        ReadOnlySpan<Step> steps = batch.Steps;
        for (int at = 0, requestEnd = -1; at < steps.Length; at++)
        {
            bool startsRequest = at > requestEnd;
            requestEnd = Math.Max(requestEnd, at + steps[at].Followers);
            if (steps[at].Role == StepRole.Answered)
                continue;
            Part part = batch.PartAt(steps[at].Part);
            _context.Effects = part.Effects;
            if (mayRefuse && startsRequest && !Admit(batch, steps[at..(requestEnd + 1)]))
            {
                at = requestEnd;
                continue;
            }

            int replyStart = part.Writer.Buffer.Length;
            StepResult result = batch.Outcome.AbortedTransaction is null ? Run(batch, at, part) : StepResult.Ran;
            if (!batch.Plan.AwaitedKeys.IsEmpty && _context.Wait is { } wait)
                blocker.Block(_context, wait, replyStart);
            if (admission.ServesWaiters && at == requestEnd)
                ServeWaiters(batch);
            part.EndStep(steps[at] is { Role: StepRole.Scattered, Followers: > 0 } ? 0 : Lap(), result);
        }

        End(admission.Shards);
    }

    private void ServeWaiters(Batch batch)
    {
        // A waiter may write, whatever the step before it did, and a write must find an expired key gone.
        bool keepsExpired = _context.KeepsExpired;
        _context.KeepsExpired &= !batch.Admission.IsOnReplica || environment.Settings.Replication.IsReadOnly;
        _context.Shared.Blocked.Serve(_context);
        _context.KeepsExpired = keepsExpired;
    }

    /// <summary>Makes room for one request's steps. If they may not write, or need room that is not there, it ends them all.</summary>
    private bool Admit(Batch batch, ReadOnlySpan<Step> request)
    {
        _context.IsOutOfMemory = batch.Admission.MindsMemory && !batch.Admission.MemoryLimit!.MakeRoom(_context);
        Traits barred = batch.Admission.RefusesWrites ? Traits.Write : _context.IsOutOfMemory ? Traits.DenyOom : Traits.None;
        bool isBarred = false;
        foreach (ref readonly Step step in request)
            isBarred |= step.Command.Has(barred);
        if (!isBarred)
            return true;

        string error = batch.Admission.RefusesWrites ? Errors.ReadOnlyReplica : Errors.OutOfMemory;
        ref readonly Step head = ref request[0];
        if (head.Database == Step.FromSession)
            batch.Session.Transaction.Unwatch();
        batch.PartAt(head.Part).Writer.Error(
            head.Role == StepRole.Transaction ? $"EXECABORT Transaction discarded because of: {error}" : error);
        batch.EditOutcome().HasRefusals = true;
        foreach (ref readonly Step step in request)
            batch.PartAt(step.Part).EndStep(result: StepResult.Refused);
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
        long start = _lapStart;
        _lapStart = _clock.GetTimestamp();
        return _lapStart - start;
    }

    private void Begin(Batch batch, ulong held)
    {
        shards.AssertTaken(held);
        _context.Acquire(held);
        _context.Session = batch.Session;
        _context.Listener = batch.Admission.ServesWaiters ? _context.Shared.Blocked : null;
        _context.Now = batch.Admission.Now;
        _context.Origin = batch.Origin;
        _context.IsOutOfMemory = false;
        _context.Frequencies = environment.Settings.Memory.FrequenciesInUse;
        _context.MaxStringLength = _context.IsReplay ? int.MaxValue / 2 : environment.Settings.ProtoMaxBulkLength;
        _context.KeepsExpired = batch.Admission.IsOnReplica || batch.Admission.IsDuringLoad
            || (_context.Shared.Pause.IsOn && OnlyReads(batch));
        Lap();
    }

    private void End(ulong held)
    {
        for (ulong left = held; left != 0; left &= left - 1)
            shards.Shards[BitOperations.TrailingZeroCount(left)].UpdateTally();
        shards.AssertGivenBack(held);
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

    private StepResult Run(Batch batch, int at, Part part)
    {
        ref readonly Step step = ref batch.Steps[at];
        bool fromSession = step.Database == Step.FromSession;
        if (_context.Reply != part.Writer)
            _context.Reply = part.Writer;
        _context.Reply.Resp3 = fromSession ? batch.Session.Resp3 : step.Resp3;
        _context.Database = fromSession ? batch.Session.Database : step.Database;
        if (!_context.Shared.Monitors.IsEmpty)
            ShowToMonitors(batch, step);
        if (batch.Admission.IsOnReplica)
            _context.KeepsExpired = !writes.WritesOnReplica(step.Command);

        // A script holds every shard, so no other command needs the answer.
        if (step.Command.Has(Traits.WholeKeyspace))
            _context.ScriptWriteRefusal = writes.RefusalOfScript(step, _context.KeepsExpired);
        long changes = _context.Changes;

        // Nobody will see the reply.
        if (batch.Outcome.LostReplies && step.Command.Has(Traits.ReadOnly))
            return StepResult.Ran;
        bool hasFailed = false;
        if (step.Role == StepRole.Transaction)
            BeginTransaction(batch, at, fromSession);
        else if (fromSession && batch.Session.Forbids(step.Command, RequestOf(batch, step), CallSite.Exec) is { } denial)
            _context.Reply.Error($"NOPERM {denial}");
        else
            hasFailed = !_context.Run(step.Command, RequestOf(batch, step), step.Command.Keys.First == 1 ? step.KeyHash : 0);

        if (hasFailed)
            batch.EditOutcome().HasErrors = true;
        if (_context.HasFlushedAll)
        {
            batch.EditOutcome().FlushedAll = true;
            _context.HasFlushedAll = false;
        }

        return step.Command.Has(Traits.MayWrite) && _context.Changes != changes ? StepResult.Wrote
            : hasFailed && _context.HasFailedByConflict ? StepResult.Conflicted
            : StepResult.Ran;
    }

    private void ShowToMonitors(Batch batch, in Step step)
    {
        if (batch.Origin == Origin.Client && step.Role != StepRole.Transaction && step.KeyAt <= 1)
            _context.Shared.Monitors.Show(_context, step.Command, batch.Requests[step.Request], _context.Database, batch.Session.Address);
    }

    private void BeginTransaction(Batch batch, int at, bool usesSession)
    {
        if (usesSession && !batch.Session.Transaction.CheckWatches(_context))
        {
            // Such a transaction ends its batch, so every later step is one of its own.
            batch.EditOutcome().AbortedTransaction = at;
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
