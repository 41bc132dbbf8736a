using ActorKv.Keyspace.Runs;

namespace ActorKv.Keyspace.Lists;

/// <summary>Reads a list's elements one by one in either direction. The list must not change meanwhile.</summary>
internal ref struct ListReader
{
    private readonly bool _backwards;
    private ListPage? _page;
    private ReadOnlySpan<byte> _run;
    private RunLocator _locator;
    private int _index;
    private int _offset;
    private long _remaining;

    /// <summary>The page is null for a small list, which is a single run.</summary>
    public ListReader(ListPage? page, ReadOnlySpan<byte> run, int index, long count, bool backwards)
    {
        _run = run;
        _page = page;
        _index = index;
        _remaining = count;
        _backwards = backwards;
        if (!backwards)
            _offset = page?.OffsetOf(index) ?? RunLocator.Skip(run, 0, index);
    }

    public ReadOnlySpan<byte> Current { get; private set; }

    public readonly ListReader GetEnumerator() => this;

    public bool MoveNext()
    {
        if (_remaining == 0)
            return false;
        _remaining--;

        if (_backwards)
        {
            if (_index < 0)
                Enter(_page!.Previous!);
            _offset = _page?.OffsetOf(_index) ?? _locator.OffsetOf(_run, _index);
            _index--;
        }
        else if (_offset == _run.Length)
        {
            Enter(_page!.Next!);
        }

        Current = Pack.Read(_run, ref _offset);
        return true;
    }

    private void Enter(ListPage page)
    {
        _run = page.Bytes;
        _page = page;
        _index = page.Count - 1;
        _offset = 0;
    }
}
