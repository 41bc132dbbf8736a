using System.Runtime.InteropServices;
using ActorKv.Commands;
using ActorKv.Keyspace;
using ActorKv.Resp;
using Akka.Actor;

namespace ActorKv.Node.Ordering;

/// <summary>A batch's steps for one shard, and their results. It is the message that the shard gets.</summary>
internal sealed class Part(Batch batch) : INoSerializationVerificationNeeded
{
    // One array holds under 2 GB, and a pipeline may ask for more.
    private const int FullWriter = 128 << 20;
    private const int ChargedAtOnce = 256 << 10;

    private readonly List<ReplyWriter> _writers = [new() { DiscardsValues = batch.Origin.IsReplay() }];
    private readonly List<Outcome> _outcomes = [];
    private int _replyStart;
    private int _chargedUpTo;
    private long _charged;

    public Batch Batch => batch;

    public List<int> Steps { get; } = [];

    public EffectLog Effects { get; } = new();

    /// <summary>Where the next step writes its reply.</summary>
    public ReplyWriter Writer => _writers[^1];

    /// <summary>Ends a step's reply and effects. The time that it took is in timestamp units.</summary>
    public void EndStep(long time = 0, StepResult result = StepResult.Ran)
    {
        ByteBuffer replies = Writer.Buffer;
        int length = replies.Length;
        bool hasFailed = length > _replyStart && replies.Array[_replyStart] == '-';
        _outcomes.Add(new Outcome(_writers.Count - 1, length, Effects.Count, Effects.Deliveries.Count, hasFailed, result, time));
        _replyStart = length;
        if (Effects.Deliveries.Count > 0)
            batch.EditOutcome().HasDeliveries = true;
        if (length - _chargedUpTo >= ChargedAtOnce)
            Charge(length);
    }

    public bool HasFailed(int outcome) => _outcomes[outcome].HasFailed;

    public StepResult ResultOf(int outcome) => _outcomes[outcome].Result;

    public long TimeOf(int outcome) => _outcomes[outcome].Time;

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
        DropReplies(keepBytes);
        Effects.Clear(keepBytes);
    }

    private void Charge(int length)
    {
        int bytes = length - _chargedUpTo;
        _chargedUpTo = length;
        _charged += bytes;
        if (batch.Budget?.Add(bytes) == false || batch.Outcome.LostReplies)
        {
            batch.EditOutcome().LostReplies = true;
            DropReplies(keepBytes: 0);
        }
        else if (length >= FullWriter)
        {
            _writers.Add(new ReplyWriter { DiscardsValues = batch.Origin.IsReplay() });
            _replyStart = _chargedUpTo = 0;
        }
    }

    private void DropReplies(int keepBytes)
    {
        _writers.RemoveRange(1, _writers.Count - 1);
        Writer.Buffer.Clear(keepBytes);
        if (_charged > 0)
            batch.Budget?.Add(-_charged);
        _charged = _replyStart = _chargedUpTo = 0;
    }

    private readonly record struct Outcome(
        int Writer, int ReplyEnd, int EffectsEnd, int DeliveriesEnd, bool HasFailed, StepResult Result, long Time);
}
