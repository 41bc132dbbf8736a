namespace ActorKv.Keyspace.Runs;

/// <summary>
/// Finds an element of a packed run by its index. A run reads only forwards, so this keeps a mark a little before the
/// last element found, which makes a walk backwards cheap.
/// </summary>
internal struct RunLocator
{
    private const int MarkSpacing = 16;

    private int _markIndex;
    private int _markOffset;

    /// <summary>The offset that lies <paramref name="elements"/> elements after <paramref name="offset"/>.</summary>
    public static int Skip(ReadOnlySpan<byte> run, int offset, int elements)
    {
        for (; elements > 0; elements--)
            Pack.Read(run, ref offset);
        return offset;
    }

    public int OffsetOf(ReadOnlySpan<byte> run, int index)
    {
        if (index < _markIndex)
            this = default;
        int mark = index - (index % MarkSpacing);
        _markOffset = Skip(run, _markOffset, mark - _markIndex);
        _markIndex = mark;
        return Skip(run, _markOffset, index - mark);
    }

    /// <summary>Must follow each change to the run.</summary>
    public void NoteChange(int offset)
    {
        if (offset < _markOffset)
            this = default;
    }
}
