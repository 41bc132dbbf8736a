namespace ActorKv.Node.Files;

/// <summary>
/// Knows, while the AOF is off, whether memory holds writes that the AOF in the directory lacks. Each snapshot records the
/// answer, so that a later start doesn't load that AOF over them. Moments are given by the node's count of changes.
/// </summary>
internal sealed class WritesBeyondAof
{
    private volatile Finding _latest = new(0, Exist: null);

    /// <summary>Null if that can't be known.</summary>
    public bool? ExistAt(long changes) => _latest is var latest && changes == latest.Changes ? latest.Exist : true;

    public void Note(long changes, bool? exist) => _latest = new Finding(changes, exist);

    /// <summary>The directory now holds another AOF.</summary>
    public void Forget() => _latest = _latest with { Exist = null };

    private sealed record Finding(long Changes, bool? Exist);
}
