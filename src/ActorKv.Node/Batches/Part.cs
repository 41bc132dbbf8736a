using System.Runtime.InteropServices;
using ActorKv.Commands;
using ActorKv.Resp;
using Akka.Actor;

namespace ActorKv.Node.Batches;

/// <summary>A batch's steps for one shard, and their results. It is the message that the shard gets.</summary>
internal sealed class Part(Batch batch) : INoSerializationVerificationNeeded
{
    // One array holds under 2 GB, and a pipeline may ask for more.
    private const int FullWriter = 128 << 20;

    private readonly List<ReplyWriter> _writers = [new()];
    private readonly List<Outcome> _outcomes = [];

    public Batch Batch => batch;

    public List<int> Steps { get; } = [];

    public EffectLog Effects { get; } = new();

    /// <summary>Where the next step writes its reply.</summary>
    public ReplyWriter Writer => _writers[^1];

    /// <summary>Ends a step's reply and effects.</summary>
    public void EndStep()
    {
        int length = Writer.Buffer.Length;
        _outcomes.Add(new Outcome(_writers.Count - 1, length, Effects.Count, Effects.Deliveries.Count));
        if (Effects.Deliveries.Count > 0)
            batch.HasDeliveries = true;
        if (length >= FullWriter)
            _writers.Add(new ReplyWriter());
    }

    public ReadOnlySpan<byte> ReplyOf(int outcome)
    {
        ReadOnlySpan<Outcome> all = CollectionsMarshal.AsSpan(_outcomes);
        int start = outcome > 0 && all[outcome - 1].Writer == all[outcome].Writer ? all[outcome - 1].ReplyEnd : 0;
        return _writers[all[outcome].Writer].Buffer.Array.AsSpan(start, all[outcome].ReplyEnd - start);
    }

    public (int Start, int End) EffectsOf(int outcome) =>
        (outcome > 0 ? _outcomes[outcome - 1].EffectsEnd : 0, _outcomes[outcome].EffectsEnd);

    public ReadOnlySpan<IDelivery> DeliveriesOf(int outcome) =>
        CollectionsMarshal.AsSpan(Effects.Deliveries)[(outcome > 0 ? _outcomes[outcome - 1].DeliveriesEnd : 0).._outcomes[outcome].DeliveriesEnd];

    public void Clear(int keepBytes)
    {
        Steps.Clear();
        _outcomes.Clear();
        _writers.RemoveRange(1, _writers.Count - 1);
        Writer.Buffer.Clear(keepBytes);
        Effects.Clear(keepBytes);
    }

    private readonly record struct Outcome(int Writer, int ReplyEnd, int EffectsEnd, int DeliveriesEnd);
}
