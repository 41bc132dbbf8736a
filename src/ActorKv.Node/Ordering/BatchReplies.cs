using ActorKv.Commands;
using ActorKv.Node.Clients;
using ActorKv.Resp;

namespace ActorKv.Node.Ordering;

/// <summary>Puts a finished batch's replies back in the order of its requests.</summary>
internal static class BatchReplies
{
    public static void WriteReplies(this Batch batch, OutputQueue output)
    {
        ReadOnlySpan<Step> steps = batch.Steps;
        for (int at = 0; at < steps.Length; at += 1 + steps[at].Followers)
        {
            ReadOnlySpan<Step> unit = steps.Slice(at, 1 + steps[at].Followers);
            if (unit[0].IsSilent)
                continue;
            if (at == batch.Outcome.AbortedTransaction || batch.WasRefused(unit[0]))
                output.Append(batch.ReplyOf(unit[0]));
            else if (batch.Durability.Error is { } error && Writes(batch, unit))
                output.Append(ErrorReply(error));
            else if (batch.Durability.ReadError is { } readError && unit[0].Role != StepRole.Answered)
                output.Append(ErrorReply(readError));
            else
                Write(batch, unit, output);
        }
    }

    public static ReadOnlySpan<byte> ReplyOf(this Batch batch, in Step step) => batch.PartAt(step.Part).ReplyOf(step.Outcome);

    public static StepResult ResultOf(this Batch batch, in Step step) => batch.PartAt(step.Part).ResultOf(step.Outcome);

    public static bool WasRefused(this Batch batch, in Step step) =>
        batch.Outcome.HasRefusals && batch.ResultOf(step) == StepResult.Refused;

    private static void Write(Batch batch, ReadOnlySpan<Step> unit, OutputQueue output)
    {
        if (unit[0].Role == StepRole.Scattered)
        {
            Gather(batch, unit, output);
            return;
        }

        output.Append(batch.ReplyOf(unit[0]));
        for (int at = 1; at < unit.Length; at += 1 + unit[at].Followers)
            Write(batch, unit.Slice(at, 1 + unit[at].Followers), output);
    }

    private static void Gather(Batch batch, ReadOnlySpan<Step> pieces, OutputQueue output)
    {
        switch (pieces[0].Command.Scatter)
        {
            case Scatter.Sum:
                int sum = 0;
                foreach (ref readonly Step piece in pieces)
                    sum += batch.ReplyOf(piece)[1] - '0';
                WriteNumberLine(":"u8, sum, output);
                break;
            case Scatter.Concatenate:
                WriteNumberLine("*"u8, pieces.Length, output);
                foreach (ref readonly Step piece in pieces)
                    output.Append(batch.ReplyOf(piece)["*1\r\n".Length..]);
                break;
            default:
                output.Append(batch.ReplyOf(pieces[0]));
                break;
        }
    }

    private static void WriteNumberLine(ReadOnlySpan<byte> marker, long number, OutputQueue output)
    {
        output.Append(marker);
        output.Append(Numbers.Format(number, stackalloc byte[Numbers.MaxIntegerLength]));
        output.Append("\r\n"u8);
    }

    private static bool Writes(Batch batch, ReadOnlySpan<Step> unit)
    {
        foreach (ref readonly Step step in unit)
        {
            if (step.Role == StepRole.Answered)
                continue;

            // A script that may not write has effects too, when it meets an expired key. Like a GET, it keeps its reply.
            Part part = batch.PartAt(step.Part);
            (int first, int end) = part.EffectsOf(step.Outcome);
            bool mayHaveWritten = end > first && (step.WritesAdmitted || part.ResultOf(step.Outcome) == StepResult.Wrote);
            if (step.Command.Has(mayHaveWritten ? Traits.Write | Traits.MayWrite : Traits.Write))
                return true;
        }

        return false;
    }

    private static Span<byte> ErrorReply(string error)
    {
        var reply = new ReplyWriter();
        reply.Error(error);
        return reply.Buffer.Span;
    }
}
