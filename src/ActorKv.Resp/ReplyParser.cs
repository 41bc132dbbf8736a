using static ActorKv.Resp.RespEncoding;

namespace ActorKv.Resp;

/// <summary>The bytes that one reply may take, and how many aggregates may lie within each other.</summary>
internal sealed record ReplyLimits(int Bytes, int Depth)
{
    /// <summary>Above any reply that a node makes: its size stops at 1,800 MB, and a script's nesting at 2,000.</summary>
    public static ReplyLimits Default { get; } = new(2000 << 20, 4096);
}

/// <summary>Checks a reply and finds its end. It keeps its place between calls, so a reply in many pieces is read once.</summary>
internal sealed class ReplyParser(ReplyLimits limits)
{
    // For each aggregate around the current one, the items that it still lacks.
    private readonly Stack<long> _outer = new();
    private long _itemsLeft = 1;
    private int _itemStart;
    private int _searchedTo;

    /// <summary>False if more must come. Then call again with the same bytes and those that follow.</summary>
    /// <exception cref="ReplyException">The reply is malformed or passes a limit.</exception>
    public bool TryParse(ReadOnlySpan<byte> input, out int length)
    {
        length = 0;
        while (_itemsLeft > 0)
        {
            if (!TryPassItem(input, out long items))
                return false;
            _itemsLeft--;
            if (items > 0)
                Descend(items);
            while (_itemsLeft == 0 && _outer.Count > 0)
                _itemsLeft = _outer.Pop();
        }

        length = _itemStart;
        _itemsLeft = 1;
        _itemStart = _searchedTo = 0;
        return true;
    }

    private void Descend(long items)
    {
        if (_outer.Count == limits.Depth)
            throw new ReplyException(ReplyFault.TooDeep);
        _outer.Push(_itemsLeft);
        _itemsLeft = items;
    }

    /// <summary>Passes a header and any body, and gives the count of the items that belong to it.</summary>
    private bool TryPassItem(ReadOnlySpan<byte> input, out long items)
    {
        items = 0;
        int found = input[_searchedTo..].IndexOf(LineEnd);
        if (found < 0)
        {
            // The last byte may be the first of a line end.
            _searchedTo = Math.Max(_searchedTo, input.Length - 1);
            return input.Length < limits.Bytes ? false : throw new ReplyException(ReplyFault.TooLarge);
        }

        _searchedTo += found;
        var header = new ReplyHeader(input[_itemStart.._searchedTo]);
        long end = _searchedTo + LineEnd.Length + (header.HasBody ? header.Number + LineEnd.Length : 0);
        if (end > limits.Bytes)
            throw new ReplyException(ReplyFault.TooLarge);
        if (end > input.Length)
            return false;
        if (!input[..(int)end].EndsWith(LineEnd))
            throw new ReplyException(ReplyFault.Malformed);

        _itemStart = _searchedTo = (int)end;
        items = header.Items;
        return true;
    }
}
