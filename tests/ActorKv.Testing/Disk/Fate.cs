namespace ActorKv.Testing.Disk;

/// <summary>
/// The choices of one power cut. Of every eight seeds, the first loses all that is unsynced and the second keeps it.
/// </summary>
internal sealed class Fate
{
    private readonly Random _random;
    private readonly double _survival;
    private readonly bool _leavesGarbage;

    public Fate(int seed)
    {
        _random = new Random(seed);
        _survival = (seed & 7) switch { 0 => 0, 1 => 1, 2 => 0.95, 3 => 0.2, 4 => 0.8, _ => 0.5 };
        _leavesGarbage = _survival is > 0 and < 1 && _random.Next(2) == 0;
    }

    public bool IsOccupied() => _random.NextDouble() < _survival;

    /// <summary>How many of a sector's successive contents reached the disk.</summary>
    public int Landed(int versions) => IsOccupied() ? versions : _survival == 0 ? 0 : _random.Next(versions);

    /// <summary>The lengths that a file really had are the likeliest, but any in the range may come.</summary>
    public int Length(int shortest, IReadOnlyList<int> history)
    {
        if (_survival is 0 or 1)
            return _survival == 0 ? shortest : history[^1];
        int any = _random.Next(shortest, history.Max() + 1);
        return Math.Max(shortest, _random.Next(4) switch
        {
            0 => history[^1],
            1 => history[_random.Next(history.Count)],
            2 => any - (any % Inode.SectorSize),
            _ => any,
        });
    }

    public void FillUnwritten(Span<byte> bytes)
    {
        if (_leavesGarbage)
            _random.NextBytes(bytes);
    }
}
