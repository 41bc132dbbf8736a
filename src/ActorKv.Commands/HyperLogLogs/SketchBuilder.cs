using System.Buffers;
using System.Buffers.Binary;
using ActorKv.Keyspace;

namespace ActorKv.Commands.HyperLogLogs;

/// <summary>
/// Changes a sketch in a copy, made at the first change, so that one found corrupt on the way stays as it was. The same
/// registers have many sparse codings, and clients can see the bytes, so runs split and join exactly where Redis's do.
/// </summary>
internal ref struct SketchBuilder(Sketch original, long sparseLimit)
{
    private const int LongestSplit = 5;
    private const int JoinSteps = 5;
    private const int MostGrowth = (2 * Estimator.Registers) + LongestSplit;
    private const byte StaleBit = 0x80;

    private Sketch _sketch = original;
    private byte[]? _copy;

    public readonly Sketch Sketch => _sketch;

    /// <summary>False if the register was that high already.</summary>
    public bool Raise(int register, int rank)
    {
        if (rank > SparseRun.HighestRank)
            MakeDense();
        if (!_sketch.IsDense)
            return RaiseSparse(register, rank);
        if (_sketch.DenseRank(register) >= rank)
            return false;
        SetDense(Edit(), register, rank);
        return true;
    }

    public void MakeDense()
    {
        if (_sketch.IsDense)
            return;
        Span<byte> ranks = stackalloc byte[Estimator.Registers];
        _sketch.MergeInto(ranks);

        Span<byte> bytes = Resize(Sketch.DenseSize);
        bytes[Sketch.FormAt] = Sketch.DenseForm;
        for (int register = 0; register < ranks.Length; register++)
            SetDense(bytes, register, ranks[register]);
    }

    public void MarkCountStale() => Edit()[Sketch.HeaderSize - 1] |= StaleBit;

    public void StoreIn(ref Cell cell) => cell.Set(ValueKind.String, Edit(), cell.ExpiresAt);

    public readonly void Dispose()
    {
        if (_copy is not null)
            ArrayPool<byte>.Shared.Return(_copy);
    }

    private static void SetDense(Span<byte> bytes, int register, int rank)
    {
        (int at, int shift) = Sketch.Locate(register);
        int others = BinaryPrimitives.ReadUInt16LittleEndian(bytes[at..]) & ~(Sketch.RankMask << shift);
        BinaryPrimitives.WriteUInt16LittleEndian(bytes[at..], (ushort)(others | (rank << shift)));
    }

    private bool RaiseSparse(int register, int rank)
    {
        (int previous, int at, int before) = (Sketch.HeaderSize, Sketch.HeaderSize, register);
        SparseRun run;
        while ((run = SparseRun.Read(_sketch.Bytes[at..])).Length <= before)
        {
            previous = at;
            at += run.Size;
            before -= run.Length;
        }

        if (run.Rank >= rank)
            return false;

        Span<byte> pieces = stackalloc byte[LongestSplit];
        int size = SparseRun.Write(pieces, run.Rank, before);
        size += SparseRun.Write(pieces[size..], rank, 1);
        size += SparseRun.Write(pieces[size..], run.Rank, run.Length - before - 1);
        if (size > run.Size && _sketch.Bytes.Length + size - run.Size > sparseLimit)
        {
            MakeDense();
            return Raise(register, rank);
        }

        pieces[..size].CopyTo(Splice(at, run.Size, size));
        JoinRuns(previous);
        return true;
    }

    /// <summary>Joins neighbours of equal rank, among the few runs from here on.</summary>
    private void JoinRuns(int at)
    {
        for (int step = 0; step < JoinSteps && at + 1 < _sketch.Bytes.Length; step++)
        {
            var run = SparseRun.Read(_sketch.Bytes[at..]);
            SparseRun next = run.Rank > 0 ? SparseRun.Read(_sketch.Bytes[(at + 1)..]) : default;
            if (next.Rank > 0 && next.Rank == run.Rank && run.Length + next.Length <= SparseRun.LongestRanked)
                SparseRun.Write(Splice(at, 2, 1), run.Rank, run.Length + next.Length);
            else
                at += run.Size;
        }
    }

    private Span<byte> Splice(int at, int removed, int inserted)
    {
        Span<byte> tail = Edit()[(at + removed)..];
        Span<byte> bytes = Resize(at + inserted + tail.Length);
        tail.CopyTo(bytes[(at + inserted)..]);
        return bytes.Slice(at, inserted);
    }

    private Span<byte> Edit() => Resize(_sketch.Bytes.Length);

    private Span<byte> Resize(int length)
    {
        if (_copy is null)
        {
            _copy = ArrayPool<byte>.Shared.Rent(_sketch.Bytes.Length + MostGrowth);
            _sketch.Bytes.CopyTo(_copy);
        }

        _sketch = new Sketch(_copy.AsSpan(0, length));
        return _copy.AsSpan(0, length);
    }
}
