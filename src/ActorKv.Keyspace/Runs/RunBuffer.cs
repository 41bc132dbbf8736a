namespace ActorKv.Keyspace.Runs;

/// <summary>
/// One page's packed run, in an array with room at either end. Once frozen, the array is never written again:
/// the next write moves the run to another.
/// </summary>
internal struct RunBuffer(int capacity)
{
    private const int LeastRoom = 32;
    private const int MostRoom = 1024;

    private byte[] _array = GC.AllocateUninitializedArray<byte>(capacity);
    private int _start;
    private bool _frozen;

    public int Length { get; private set; }

    public readonly ReadOnlySpan<byte> Bytes => _array.AsSpan(_start, Length);

    /// <summary>Hands out each run once, and lets go of it as it does.</summary>
    public static IEnumerable<ReadOnlyMemory<byte>> Drain(Queue<ReadOnlyMemory<byte>> runs)
    {
        while (runs.TryDequeue(out ReadOnlyMemory<byte> run))
            yield return run;
    }

    public ReadOnlyMemory<byte> Freeze()
    {
        _frozen = true;
        return _array.AsMemory(_start, Length);
    }

    /// <summary>Replaces <paramref name="removed"/> bytes with <paramref name="inserted"/> bytes for the caller to fill.</summary>
    public Span<byte> Splice(int offset, int removed, int inserted)
    {
        int growth = inserted - removed;
        int tail = Length - offset - removed;
        if (offset == 0)
        {
            if (inserted > 0 && (_frozen || growth > _start))
                MakeRoom(growth, atFront: true);
            _start -= growth;
        }
        else if (inserted > 0 || tail > 0)
        {
            if (_frozen || growth > _array.Length - _start - Length)
                MakeRoom(growth, atFront: false);
            _array.AsSpan(_start + offset + removed, tail).CopyTo(_array.AsSpan(_start + offset + inserted));
        }

        Length += growth;
        return _array.AsSpan(_start + offset, inserted);
    }

    public void Append(ReadOnlySpan<byte> run) => run.CopyTo(Splice(Length, 0, run.Length));

    /// <summary>Moves the bytes from <paramref name="offset"/> on to a new buffer. Neither part keeps spare room.</summary>
    public RunBuffer SplitOff(int offset)
    {
        RunBuffer tail = CopyOf(Bytes[offset..]);
        this = CopyOf(Bytes[..offset]);
        return tail;
    }

    private static RunBuffer CopyOf(ReadOnlySpan<byte> run)
    {
        var copy = new RunBuffer(run.Length);
        copy.Append(run);
        return copy;
    }

    private void MakeRoom(int growth, bool atFront)
    {
        int needed = Length + Math.Max(growth, 0);
        byte[] target = _frozen || needed > _array.Length
            ? GC.AllocateUninitializedArray<byte>(needed + Math.Clamp(needed / 4, LeastRoom, MostRoom))
            : _array;
        int start = atFront ? target.Length - Length : 0;
        Bytes.CopyTo(target.AsSpan(start));
        _array = target;
        _start = start;
        _frozen = false;
    }
}
