using System.Text;
using ActorKv.Commands;
using ActorKv.Commands.Observation;
using ActorKv.Node.Ordering;
using ActorKv.Resp;

namespace ActorKv.Node.Clients;

/// <summary>
/// Feeds the statistics and the slow log from finished batches, on their client's thread. There a request is whole again,
/// so one that was scattered over shards, or that waited for a key, counts once.
/// </summary>
internal sealed class CallRecorder(NodeEnvironment environment, SlowLog slowLog, ErrorTally errors)
{
    private readonly double _unitsPerMicrosecond = environment.Clock.TimestampFrequency / 1e6;

    public CommandTally Tally { get; } = new();

    public void Record(Batch batch)
    {
        if (batch.SubmittedAt != 0)
            environment.Instruments!.Replied(batch.SubmittedAt);

        ReadOnlySpan<Step> steps = batch.Steps;
        long slow = SlowTime();
        for (int at = 0; at < steps.Length; at++)
        {
            ref readonly Step step = ref steps[at];
            if (batch.WasRefused(step))
            {
                errors.Count(batch.ReplyOf(step)[1..]);
                Tally.CountRejection(step.Command);
                at += step.Followers;
                continue;
            }

            Part part = batch.PartAt(step.Part);
            if (part.HasFailed(step.Outcome) || batch.Durability.Error is not null)
                RecordError(batch, at);
            if (step.Role == StepRole.Answered)
                continue;

            long time = part.TimeOf(step.Outcome);
            foreach (ref readonly Step follower in steps.Slice(at + 1, step.Followers))
                time += batch.PartAt(follower.Part).TimeOf(follower.Outcome);
            Tally.CountCall(step.Command, time);
            if (time >= slow && step.Role != StepRole.Transaction)
                RecordSlow(step.Command, batch.Requests[step.Request], batch.Session, time);
            if (step.Role == StepRole.Scattered || at == batch.Outcome.AbortedTransaction)
                at += step.Followers;
        }
    }

    /// <summary>For a command that ran while its batch was being planned.</summary>
    public void Record(Command command, in Request request, Session session, long time, bool succeeded)
    {
        Tally.CountCall(command, time);
        if (!succeeded)
            Tally.CountFailure(command);
        if (time >= SlowTime())
            RecordSlow(command, request, session, time);
    }

    private long SlowTime() => environment.Settings.SlowLogMicroseconds is >= 0 and long microseconds
        ? (long)(microseconds * _unitsPerMicrosecond)
        : long.MaxValue;

    private void RecordSlow(Command command, in Request request, Session session, long time) => slowLog.Add(
        command, request, session, environment.NowMilliseconds / 1000, (long)(time / _unitsPerMicrosecond), environment.Settings.SlowLogLength);

    private void RecordError(Batch batch, int at)
    {
        ref readonly Step step = ref batch.Steps[at];
        if (batch.ReplyOf(step) is [(byte)'-', .. var error])
            errors.Count(error);
        else if (step.Role != StepRole.Answered && step.Command.Has(Traits.Write))
            errors.Count(Encoding.Latin1.GetBytes(batch.Durability.Error!));
        else
            return;

        if (step.Role != StepRole.Answered)
            Tally.CountFailure(step.Command);
        else if (batch.Session.LaterReply is not null && at == batch.Steps.Length - 1)
            Tally.CountFailure(batch.Session.LastCommand!);
    }
}
