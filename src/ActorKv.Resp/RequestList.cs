namespace ActorKv.Resp;

/// <summary>Copies of requests, kept in a few reusable arrays.</summary>
internal sealed class RequestList
{
    private const int KeptItems = 1 << 14;

    private readonly ByteBuffer _bytes = new();
    private Slice[] _slices = [];
    private Position[] _positions = [];
    private int _sliceCount;

    public int Count { get; private set; }

    public int ByteCount => _bytes.Length;

    public Request this[int index]
    {
        get
        {
            ref Position at = ref _positions[index];
            return new Request(_bytes.Array, at.Start, at.Length, _slices, at.FirstSlice, at.SliceCount);
        }
    }

    /// <summary>Returns the copy's index.</summary>
    public int Add(in Request request)
    {
        if (Count == _positions.Length)
            Array.Resize(ref _positions, Math.Max(4, 2 * Count));
        if (_sliceCount + request.Count > _slices.Length)
            Array.Resize(ref _slices, Math.Max(_sliceCount + request.Count, 2 * _slices.Length));

        _positions[Count] = new Position(_bytes.Length, request.Bytes.Length, _sliceCount, request.Count);
        _bytes.Append(request.Bytes);
        request.Slices.CopyTo(_slices.AsSpan(_sliceCount));
        _sliceCount += request.Count;
        return Count++;
    }

    public void Clear(int keepBytes)
    {
        _bytes.Clear(keepBytes);
        if (_slices.Length > KeptItems)
        {
            _slices = [];
            _positions = [];
        }

        Count = _sliceCount = 0;
    }

    private readonly record struct Position(int Start, int Length, int FirstSlice, int SliceCount);
}
