using ActorKv.Commands;
using ActorKv.Storage.Aof;

namespace ActorKv.Node.Ordering;

/// <summary>
/// Puts a finished batch's effects in the order of its requests. What one request did in several is a transaction.
/// </summary>
internal sealed class BatchEffects
{
    private readonly List<(int Step, int Effect)> _unit = [];

    public void Write(Batch batch, ICommandSink frames)
    {
        frames.At(batch.Admission.Now);
        ReadOnlySpan<Step> steps = batch.Steps;
        bool mayHaveEvicted = batch.Admission.MindsMemory;
        for (int at = 0; at < steps.Length; at += 1 + steps[at].Followers)
        {
            ref readonly Step step = ref steps[at];
            (int first, int end) = batch.PartAt(step.Part).EffectsOf(step.Outcome);
            for (; mayHaveEvicted && first < end && batch.PartAt(step.Part).Effects[first].IsEviction; first++)
                Write(batch, step, first, frames);
            if (step.Followers > 0 || end - first > 1)
                WriteUnit(batch, at, frames);
            else if (end > first)
                Write(batch, step, first, frames);
            frames.MayBreak();
        }
    }

    private static void Write(Batch batch, in Step step, int index, ICommandSink frames)
    {
        EffectList effects = batch.PartAt(step.Part).Effects;
        Effect effect = effects[index];
        ReadOnlySpan<byte> command = effects.BytesOf(index);
        if (command.IsEmpty)
            command = batch.Requests[step.Request].Bytes;

        if (effect.IsFlush)
            frames.AppendFlush(effect.Database, command);
        else
            frames.Append(effect.Database, command);
    }

    private void WriteUnit(Batch batch, int head, ICommandSink frames)
    {
        if (Collect(batch, head))
            frames.Close();

        bool isTransaction = _unit.Count > 1;
        if (isTransaction)
            frames.AppendAnywhere("*1\r\n$5\r\nMULTI\r\n"u8);
        foreach ((int step, int effect) in _unit)
            Write(batch, batch.Steps[step], effect, frames);
        if (isTransaction)
            frames.AppendAnywhere("*1\r\n$4\r\nEXEC\r\n"u8);
    }

    /// <summary>Returns whether one of the effects is a flush.</summary>
    private bool Collect(Batch batch, int head)
    {
        _unit.Clear();
        ReadOnlySpan<Step> steps = batch.Steps;
        (int, int)? scatteredRequest = null;
        bool hasFlush = false;
        for (int at = head; at <= head + steps[head].Followers; at++)
        {
            Part part = batch.PartAt(steps[at].Part);
            (int first, int end) = part.EffectsOf(steps[at].Outcome);
            for (int effect = first; effect < end; effect++)
            {
                hasFlush |= part.Effects[effect].IsFlush;
                if (steps[at].Role == StepRole.Scattered && part.Effects.BytesOf(effect).IsEmpty)
                    scatteredRequest = (at, effect);
                else if (!part.Effects[effect].IsEviction)
                    _unit.Add((at, effect));
            }

            // A scattered request is propagated once, after the keys that expired on the way.
            if (scatteredRequest is { } request && steps[at].Followers == 0)
            {
                _unit.Add(request);
                scatteredRequest = null;
            }
        }

        return hasFlush;
    }
}
