using System.Diagnostics;
using System.Numerics;
using ActorKv.Commands;
using ActorKv.Keyspace;
using ActorKv.Node.Clients;
using ActorKv.Resp;

namespace ActorKv.Node.Ordering;

internal interface IBatchOwner
{
    /// <summary>The batch has run, and is as durable as the policy asks. Called on any thread; it must not block.</summary>
    void Completed(Batch batch);
}

/// <summary>Who has a batch. It goes through these in order, and <see cref="Batch.Clear"/> starts it again.</summary>
internal enum BatchPhase : byte
{
    /// <summary>The owner writes the <see cref="BatchPlan"/>.</summary>
    Planning,

    /// <summary>The sequencer has it, and writes its <see cref="Admission"/> when it may run.</summary>
    Submitted,

    /// <summary>The shards write their parts and the <see cref="BatchOutcome"/>.</summary>
    Running,

    /// <summary>The journal writes its <see cref="Durability"/>.</summary>
    Committing,

    /// <summary>The owner has it back, and reads the replies.</summary>
    Done,
}

/// <summary>
/// Commands from one source that take one place in the node's order. The batch is handed from party to party, and each writes
/// one piece of it: see <see cref="BatchPhase"/>. It is reused, so that a request allocates nothing.
/// </summary>
internal sealed class Batch : IJournalEntry
{
    private const int KeptBytes = 2 << 20;

    private readonly Part?[] _parts;
    private Admission _admission;
    private BatchOutcome _outcome;
    private Durability _durability;
    private int _unfinishedParts;

    public Batch(int shardCount, Origin origin)
    {
        _parts = new Part?[shardCount + 1];
        Origin = origin;
        Plan = new BatchPlan(this, shardCount);
    }

    public Origin Origin { get; }

    /// <summary>Null unless the batch is a client's.</summary>
    public OutputBudget? Budget { get; init; }

    /// <summary>For a batch from the primary: the stream that its bytes go on to.</summary>
    public IStreamFeed? PrimaryFeed { get; init; }

    public BatchPhase Phase { get; private set; }

    public IBatchOwner Owner { get; private set; } = null!;

    public Session Session { get; private set; } = null!;

    /// <summary>A timestamp; zero while telemetry is off.</summary>
    public long SubmittedAt { get; private set; }

    public BatchPlan Plan { get; }

    public ref readonly Admission Admission => ref _admission;

    public ref readonly BatchOutcome Outcome => ref _outcome;

    public ref readonly Durability Durability => ref _durability;

    public ReadOnlySpan<Step> Steps => Plan.Steps;

    public RequestList Requests => Plan.Requests;

    public long Number => _admission.Number;

    /// <summary>The part after the shards' own holds the replies given while planning.</summary>
    public Part AnsweredPart => PartAt(_parts.Length - 1);

    public bool HasEffects
    {
        get
        {
            for (ulong left = Plan.Shards; left != 0; left &= left - 1)
            {
                if (PartAt(BitOperations.TrailingZeroCount(left)).Effects.Count > 0)
                    return true;
            }

            return false;
        }
    }

    public Part PartAt(int index) => _parts[index] ??= new Part(this);

    /// <summary>Some commands run while the batch is planned, and a late answer is added when it is done.</summary>
    public ref BatchOutcome EditOutcome()
    {
        Debug.Assert(Phase is not (BatchPhase.Submitted or BatchPhase.Committing), "Only whoever runs a step has an outcome.");
        return ref _outcome;
    }

    public ref Durability EditDurability()
    {
        Debug.Assert(Phase == BatchPhase.Committing, "Only a batch that has run can become durable.");
        return ref _durability;
    }

    public void Submit(IBatchOwner owner, Session? session, long timestamp)
    {
        Advance(BatchPhase.Submitted);
        Owner = owner;
        Session = session!;
        SubmittedAt = timestamp;
    }

    public void Admit(in Admission admission)
    {
        Debug.Assert((Plan.Shards & ~admission.Shards) == 0, "A batch must get every shard that its steps use.");
        Advance(BatchPhase.Running);
        _admission = admission;
        _unfinishedParts = BitOperations.PopCount(admission.Shards);
    }

    /// <summary>True for the last shard to call it.</summary>
    public bool CountPart()
    {
        Debug.Assert(Phase == BatchPhase.Running && _unfinishedParts > 0, "Each shard gets a batch once.");
        return Interlocked.Decrement(ref _unfinishedParts) == 0;
    }

    public void EndRun()
    {
        Debug.Assert(_unfinishedParts == 0, "Every shard must be done with a batch before it is committed.");
        Advance(BatchPhase.Committing);
    }

    /// <summary>The batch is as durable here as the policy asks.</summary>
    public void Complete()
    {
        if (_durability.StreamEnd > 0)
            _admission.Feed!.Publish(_durability.StreamEnd);
        if (_durability.SeenEnd == 0 || !_admission.Feed!.DefersReply(this))
            HandBack();
    }

    /// <summary>Hands out what the batch has for other clients, in the order of its steps, and returns it to its owner.</summary>
    public void HandBack()
    {
        Advance(BatchPhase.Done);
        foreach (ref readonly Step step in _outcome.HasDeliveries ? Steps : [])
        {
            foreach (IDelivery delivery in PartAt(step.Part).DeliveriesOf(step.Outcome))
                delivery.Deliver(new DeliveryErrors(_durability.Error, _durability.ReadError));
        }

        Owner.Completed(this);
    }

    public void Clear()
    {
        Debug.Assert(Phase is BatchPhase.Planning or BatchPhase.Done, "Only its owner may clear a batch.");
        for (ulong left = Plan.Shards; left != 0; left &= left - 1)
            PartAt(BitOperations.TrailingZeroCount(left)).Clear(KeptBytes);
        _parts[^1]?.Clear(KeptBytes);
        Plan.Clear(KeptBytes);
        _admission = default;
        _outcome = default;
        _durability = default;
        Phase = BatchPhase.Planning;
    }

    private void Advance(BatchPhase next)
    {
        Debug.Assert(next == Phase + 1, $"A batch can't go from {Phase} to {next}.");
        Phase = next;
    }
}
