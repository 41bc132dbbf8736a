using ActorKv.Commands;
using ActorKv.Node.Ordering;
using ActorKv.Resp;

namespace ActorKv.Node.Clients;

/// <summary>
/// One client's stream of requests and replies, on any transport. It has one batch in flight at a time, which bounds the
/// work that a client can queue. One thread at a time calls it; <see cref="Session.Wake"/> asks for a call to
/// <see cref="Continue"/>.
/// </summary>
/// <param name="firstSteps">The size of its first batch. Later ones are sized by the replies so far.</param>
internal sealed class ClientPipeline(Planner planner, Session session, int firstSteps = ClientPipeline.MostSteps) : IBatchOwner
{
    private const int MostSteps = 1024;
    private const int StepGrowth = 8;
    private const long WantedReplyBytes = 8 << 20;
    private const int KeptInputBytes = 4 << 20;

    private readonly RequestParser _parser = new();
    private readonly ByteBuffer _input = new();
    private int _inputStart;
    private Batch? _batch;
    private volatile bool _isBatchDone;
    private Task? _awaited;
    private int _stepLimit = firstSteps;

    public OutputQueue Output { get; } = new();

    /// <summary>Some request has no reply yet. More input would only be stored.</summary>
    public bool IsBusy => _batch is not null;

    /// <summary>
    /// Its requests are stored, and not run, until the client has read more of its output. See <see cref="Resume"/>.
    /// </summary>
    public bool IsBackedUp { get; private set; }

    /// <summary>Replies were dropped for want of memory, so the pipeline is over.</summary>
    public bool LostReplies { get; private set; }

    /// <summary>Bytes received and not yet run, the queue of an open transaction included.</summary>
    public long PendingInput => (long)_input.Length - _inputStart + session.Transaction.Requests.ByteCount;

    /// <summary>Takes bytes from the client. The array may be reused as soon as this returns.</summary>
    public void Receive(byte[] data, int count)
    {
        if (IsBusy || IsBackedUp || _input.Length > 0)
        {
            if (_inputStart > _input.Length / 8)
            {
                _input.RemoveFront(_inputStart);
                _inputStart = 0;
            }

            _input.Append(data.AsSpan(0, count));
            PlanStoredInput();
            return;
        }

        int used = Plan(data, 0, count);
        _input.Append(data.AsSpan(used, count - used));
    }

    /// <summary>Moves finished replies to <see cref="Output"/>, and starts on any requests that were waiting.</summary>
    public void Continue()
    {
        if (_batch is not { } batch || !_isBatchDone || IsWaitingForServer(batch))
        {
            // While a batch runs, a message could overtake the reply that confirms its subscription.
            if (!IsBusy || _awaited is not null)
                TakePushes();
            return;
        }

        if (session.Waiter is not null)
            EndWait(batch, session.LaterReply!.Result);
        else if (session.LaterReply is { } later)
            Planner.Answer(batch, session, later.Result);
        Finish(batch);
        planner.Batches.Return(batch);
        _batch = null;
        _awaited = null;
        session.LaterReply = null;
        session.Transaction.IsRunning = false;
        session.Waiter = null;
        TakePushes();
        Resume();
    }

    /// <summary>Starts on the stored requests, unless too much output is waiting. Call it when some has been sent.</summary>
    public void Resume()
    {
        IsBackedUp = Output.Length >= planner.Services.UnreadOutput.Share;
        PlanStoredInput();
    }

    /// <summary>Answers with an error and ends the pipeline. Only while it is not busy.</summary>
    public void Fail(string error)
    {
        var reply = new ReplyWriter();
        reply.Error(error);
        Output.Append(reply.Buffer.Span);
        session.IsClosing = true;
    }

    /// <summary>Lets go of a large input buffer that is not in use.</summary>
    public void Trim()
    {
        if (_input.Length == 0)
            _input.Clear(keep: 0);
    }

    void IBatchOwner.Completed(Batch batch)
    {
        _isBatchDone = true;
        session.Wake!();
    }

    /// <summary>The answer takes the place of the blocking command's own step.</summary>
    private void EndWait(Batch batch, Action<ReplyWriter> answer)
    {
        answer(batch.AnsweredPart.Writer);
        batch.Plan.AddAnswered(batch.Steps[0].IsSilent);
        batch.Plan.Steps[0].IsSilent = true;

        // What a client sent after the wait that it left must not run: another pop would take an element for nobody.
        session.IsClosing |= session.Gone.IsCancellationRequested;
    }

    private void Finish(Batch batch)
    {
        if (batch.Outcome.LostReplies)
        {
            LostReplies = session.IsClosing = true;
            return;
        }

        long before = Output.Length;
        planner.Recorder.Record(batch);
        batch.WriteReplies(Output);

        // A batch's replies are all in memory at once, and those of the last are the best guess at their size.
        (long steps, long bytes) = (batch.Steps.Length, Output.Length - before);
        if (steps >= _stepLimit || bytes > WantedReplyBytes)
            _stepLimit = (int)Math.Clamp(Math.Min(steps * StepGrowth, steps * WantedReplyBytes / (bytes + 1)), 1, MostSteps);
    }

    private void TakePushes()
    {
        while (session.PushedBytes > 0 && session.TakePush() is { } push)
        {
            ReplyWriter writer = planner.Scratch;
            writer.Resp3 = session.Resp3;
            push.WriteTo(writer);
            Output.Append(writer.Buffer.Span);
            writer.Buffer.Clear(KeptInputBytes);
        }
    }

    private bool IsWaitingForServer(Batch batch)
    {
        if (_awaited is null)
        {
            _awaited = session.LaterReply ?? StartFollowUp(batch);
            if (!_awaited.IsCompleted)
                _awaited.ConfigureAwait(false).GetAwaiter().UnsafeOnCompleted(session.Wake!);
        }

        return !_awaited.IsCompleted;
    }

    private Task StartFollowUp(Batch batch)
    {
        Task save = batch.Outcome.FlushedAll ? planner.Services.Persistence.SaveAfterFlush() : Task.CompletedTask;
        if (session.Transaction.FollowUp is not { } followUp)
            return save;
        session.Transaction.FollowUp = null;
        return Task.WhenAll(save, followUp);
    }

    private void PlanStoredInput()
    {
        if (IsBusy || IsBackedUp || _input.Length == 0)
            return;
        _inputStart = Plan(_input.Array, _inputStart, _input.Length);
        if (_inputStart == _input.Length)
        {
            _inputStart = 0;
            _input.Clear(KeptInputBytes);
        }
    }

    /// <summary>Returns where the bytes that were not used start.</summary>
    private int Plan(byte[] data, int at, int end)
    {
        // A message that was published before these requests were sent comes before their replies.
        TakePushes();
        planner.Routing?.BeginBatch();
        at = PlanAndSubmit(data, at, end);
        planner.Routing?.EndBatch();
        return at;
    }

    private int PlanAndSubmit(byte[] data, int at, int end)
    {
        Batch batch = planner.Batches.Rent();
        int maxBulkLength = planner.Services.Environment.Settings.ProtoMaxBulkLength;
        for (Planned planned = Planned.Added; planned == Planned.Added && batch.Steps.Length < _stepLimit && !session.IsClosing;)
        {
            var limits = new RequestLimits(maxBulkLength, !session.NeedsAuthentication);
            ParseStatus status = _parser.Parse(data, at, end, limits, out Request request, out int size);
            if (status == ParseStatus.Incomplete)
                break;
            if (status == ParseStatus.Invalid)
                RefuseProtocol(batch);
            else if (status == ParseStatus.Complete)
                planned = planner.Add(batch, session, request);
            if (planned != Planned.NotYet)
                at += size;
        }

        if (batch.Steps.IsEmpty && session.LaterReply is null)
        {
            planner.Batches.Return(batch);
            return at;
        }

        _batch = batch;
        _isBatchDone = false;
        planner.Services.Sequencer.Submit(batch, this, session);
        return at;
    }

    private void RefuseProtocol(Batch batch)
    {
        Planner.Answer(batch, session, reply => reply.Error($"ERR Protocol error: {_parser.Error}"));
        session.IsClosing = true;
    }
}
