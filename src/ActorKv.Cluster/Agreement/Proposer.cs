using System.Security.Cryptography;
using ActorKv.Cluster.Map;

namespace ActorKv.Cluster.Agreement;

internal enum ProposerState
{
    /// <summary>Gathers promises. It goes on to propose the latest map that they name, or the cluster's first.</summary>
    Preparing,

    /// <summary>Gathers votes for one map, and proposes no other meanwhile.</summary>
    Proposing,

    /// <summary>Its latest map is committed, so it may propose the next.</summary>
    Idle,
}

/// <summary>
/// One coordinator's term. Two nodes may coordinate at once, and DistributedData is no consensus, so a map counts only
/// once a majority of the recorded roster has it on disk. Messages may be lost, so the owner sends them again and again.
/// </summary>
internal sealed class Proposer(long highestTermSeen)
{
    private readonly Dictionary<string, ClusterMap?> _promises = [];
    private readonly HashSet<string> _acceptors = [];

    /// <summary>The low half is random, so that no two coordinators have the same.</summary>
    public long Term { get; } = (((highestTermSeen >> 32) + 1) << 32) + RandomNumberGenerator.GetInt32(int.MaxValue);

    /// <summary>The latest map that this term has committed.</summary>
    public ClusterMap? Committed { get; private set; }

    public ClusterMap? Proposed { get; private set; }

    public ProposerState State =>
        Proposed is not null ? ProposerState.Proposing : Committed is null ? ProposerState.Preparing : ProposerState.Idle;

    /// <summary>Whether these nodes have all promised, and nobody knows of a map.</summary>
    public bool MayFound(IEnumerable<string> nodes) =>
        State == ProposerState.Preparing && nodes.All(_promises.ContainsKey) && _promises.Values.All(map => map is null);

    /// <summary>What a node has yet to answer; null for nothing.</summary>
    public object? MessageFor(string node) => State switch
    {
        ProposerState.Preparing when !_promises.ContainsKey(node) => new Prepare { Term = Term },
        ProposerState.Proposing when !_acceptors.Contains(node) => new Propose { Map = Proposed },
        _ => null,
    };

    /// <summary>Once a majority has promised, the latest map that any of them has accepted is proposed again.</summary>
    public void Take(Promise promise)
    {
        if (promise.Term != Term || State != ProposerState.Preparing)
            return;
        _promises[promise.Id] = promise.Accepted;
        if (_promises.Values.OfType<ClusterMap>().MaxBy(map => map.Ballot) is { } latest
            && latest.IsMajority(_promises.ContainsKey))
            Propose(latest);
    }

    public void Propose(ClusterMap map)
    {
        Proposed = new ClusterMap(map) { Term = Term };
        _acceptors.Clear();
    }

    /// <summary>True if this commits the proposal.</summary>
    public bool Take(Accepted accepted)
    {
        if (Proposed is null || Proposed.Ballot != (accepted.Term, accepted.Epoch))
            return false;
        _acceptors.Add(accepted.Id);
        if (!Proposed.IsMajority(_acceptors.Contains) || Committed?.IsMajority(_acceptors.Contains) == false)
            return false;
        Committed = Proposed;
        Proposed = null;
        return true;
    }
}
