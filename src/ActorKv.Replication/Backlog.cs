using System.Buffers;
using System.Diagnostics;

namespace ActorKv.Replication;

/// <summary>One replica's place in a backlog. Only the backlog changes it.</summary>
internal sealed class Cursor(long offset, Action wake)
{
    public long Offset { get; set; } = offset;

    /// <summary>It fell too far behind, and its bytes are gone.</summary>
    public bool IsLost { get; set; }

    /// <summary>It has read all that there is, and wants to be told of more.</summary>
    public bool IsWaiting { get; set; }

    public Action Wake => wake;
}

/// <summary>
/// The latest bytes of the replication stream, shared by all replicas. An offset counts the bytes before it. Bytes are
/// appended in the node's order, and can be read only once they are published. Any thread may use it.
/// </summary>
/// <param name="limits">How much is kept for replicas that come back, and how far one may fall behind (0 for any distance).</param>
internal sealed class Backlog(long start, Func<(long Kept, long MostLag)> limits)
{
    private const int PageSize = 128 << 10;

    private readonly Lock _gate = new();
    private readonly List<byte[]> _pages = [];
    private readonly List<Cursor> _cursors = [];

    public long Start { get; private set; } = start;

    public long End { get; private set; } = start;

    public long Published { get; private set; } = start;

    /// <summary>The end of the latest writes, without the signals that follow them.</summary>
    public long WritesEnd { get; private set; } = start;

    /// <summary>Returns the offset to publish once these writes are durable.</summary>
    public long AppendWrites(ReadOnlySpan<byte> bytes)
    {
        lock (_gate)
        {
            Append(bytes);
            return WritesEnd = End;
        }
    }

    /// <summary>Adds a command that changes nothing. It is published with the writes before it.</summary>
    public void AppendSignal(ReadOnlySpan<byte> bytes)
    {
        lock (_gate)
        {
            Append(bytes);
            Publish(Published);
        }
    }

    public void Publish(long offset)
    {
        lock (_gate)
        {
            Debug.Assert(offset <= End, "Only bytes that are in the backlog can be published.");
            Published = offset >= WritesEnd ? End : Math.Max(Published, offset);
            foreach (Cursor cursor in _cursors)
            {
                if (!cursor.IsWaiting)
                    continue;
                cursor.IsWaiting = false;
                cursor.Wake();
            }
        }
    }

    /// <summary>Null if the offset is not in the backlog.</summary>
    public Cursor? Open(long offset, Action wake)
    {
        lock (_gate)
        {
            if (offset < Start || offset > End)
                return null;
            _cursors.Add(new Cursor(offset, wake));
            return _cursors[^1];
        }
    }

    public void Close(Cursor cursor)
    {
        lock (_gate)
        {
            cursor.IsLost = true;
            _cursors.Remove(cursor);
        }
    }

    public int Read(Cursor cursor, Span<byte> buffer)
    {
        lock (_gate)
        {
            Debug.Assert(cursor.IsLost || (Start <= cursor.Offset && cursor.Offset <= End), "A replica's bytes must be kept for it.");
            cursor.IsWaiting = cursor.IsLost || cursor.Offset >= Published;
            if (cursor.IsWaiting)
                return 0;
            Span<byte> page = PageFrom(cursor.Offset);
            int count = (int)Math.Min(Math.Min(page.Length, buffer.Length), Published - cursor.Offset);
            page[..count].CopyTo(buffer);
            cursor.Offset += count;
            return count;
        }
    }

    private Span<byte> PageFrom(long offset)
    {
        (long page, long at) = Math.DivRem(offset - Start, PageSize);
        return _pages[(int)page].AsSpan((int)at..PageSize);
    }

    private void Append(ReadOnlySpan<byte> bytes)
    {
        if (End - Start + bytes.Length > (long)_pages.Count * PageSize)
            Trim();
        while (!bytes.IsEmpty)
        {
            if (End - Start == (long)_pages.Count * PageSize)
                _pages.Add(ArrayPool<byte>.Shared.Rent(PageSize));
            Span<byte> page = PageFrom(End);
            int count = Math.Min(page.Length, bytes.Length);
            bytes[..count].CopyTo(page);
            End += count;
            bytes = bytes[count..];
        }
    }

    private void Trim()
    {
        (long kept, long mostLag) = limits();
        long needed = Math.Min(Published, End - kept);
        for (int i = _cursors.Count - 1; i >= 0; i--)
        {
            Cursor cursor = _cursors[i];
            if (mostLag > 0 && End - cursor.Offset > Math.Max(mostLag, kept))
            {
                Close(cursor);
                cursor.Wake();
            }
            else
            {
                needed = Math.Min(needed, cursor.Offset);
            }
        }

        int unused = (int)(Math.Max(0, needed - Start) / PageSize);
        for (int i = 0; i < unused; i++)
            ArrayPool<byte>.Shared.Return(_pages[i]);
        _pages.RemoveRange(0, unused);
        Start += (long)unused * PageSize;
        Debug.Assert(Start <= Published && Published <= End, "Bytes that no replica could read yet must be kept.");
    }
}
