using ActorKv.Storage.Files;

namespace ActorKv.Testing.Disk;

/// <summary>A file's bytes: what reads see, what the disk holds for sure, and the changes between the two.</summary>
internal sealed class Inode
{
    public const int SectorSize = 512;

    private static ulong _lastNumber;

    private readonly MemoryStream _cached = new();
    private readonly MemoryStream _durable = new();
    private readonly List<Change> _unsynced = [];

    /// <summary>A directory has no bytes; <see cref="NameTree"/> holds its entries.</summary>
    public bool IsDirectory { get; init; }

    public FileIdentity Identity { get; } = new(Device: 1, Interlocked.Increment(ref _lastNumber), Mount: 1);

    public int Length => (int)_cached.Length;

    public ReadOnlySpan<byte> Bytes => BytesOf(_cached);

    public void Write(long time, int offset, ReadOnlySpan<byte> bytes)
    {
        if (bytes.IsEmpty)
            return;
        Put(_cached, offset, bytes);
        for (int start = offset - (offset % SectorSize); start < offset + bytes.Length; start += SectorSize)
            _unsynced.Add(new Change(time, Length, start, Bytes[start..Math.Min(start + SectorSize, Length)].ToArray()));
    }

    public void Truncate(long time, int length)
    {
        _unsynced.Add(new Change(time, length, Shrinks: length < Length));
        _cached.SetLength(length);
    }

    /// <summary>Covers the changes made up to this time.</summary>
    public void Sync(long time)
    {
        foreach (Change change in _unsynced.TakeWhile(change => change.Time <= time))
        {
            _durable.SetLength(change.Length);
            if (change.Sector is not null)
                Put(_durable, change.Start, change.Sector);
        }

        _unsynced.RemoveAll(change => change.Time <= time);
    }

    /// <summary>What Linux does when write-back fails: the pages count as clean, though they never reached the disk.</summary>
    public void DropDirtySectors()
    {
        for (int i = 0; i < _unsynced.Count; i++)
            _unsynced[i] = _unsynced[i] with { Sector = null };
    }

    public Inode Copy()
    {
        var copy = new Inode { IsDirectory = IsDirectory };
        copy._cached.Write(Bytes);
        copy._durable.Write(BytesOf(_durable));
        copy._unsynced.AddRange(_unsynced);
        return copy;
    }

    public Inode AfterPowerCut(Fate fate)
    {
        var image = new MemoryStream();
        image.Write(BytesOf(_durable));
        int shortest = (int)image.Length;
        List<int> lengths = [shortest];
        Dictionary<int, int> writtenUpTo = [];
        var toLand = _unsynced.Where(change => change.Sector is not null).CountBy(change => change.Start)
            .ToDictionary(sector => sector.Key, sector => fate.Landed(sector.Value));

        foreach (Change change in _unsynced)
        {
            if (change.Shrinks && fate.IsOccupied())
            {
                image.SetLength(Math.Min(image.Length, change.Length));
                shortest = Math.Min(shortest, change.Length);
                lengths.Clear();
            }
            else if (change.Sector is not null && toLand[change.Start]-- > 0)
            {
                Put(image, change.Start, new byte[SectorSize]);
                Put(image, change.Start, change.Sector);
                writtenUpTo[change.Start] = change.Start + change.Sector.Length;
            }

            lengths.Add(change.Length);
        }

        int length = fate.Length(shortest, lengths);
        image.SetLength(length);
        for (int start = shortest - (shortest % SectorSize); start < length; start += SectorSize)
        {
            int end = Math.Min(start + SectorSize, length);
            fate.FillUnwritten(
                BytesOf(image)[Math.Min(Math.Max(shortest, writtenUpTo.GetValueOrDefault(start, start)), end)..end]);
        }

        var survivor = new Inode { IsDirectory = IsDirectory };
        survivor._cached.Write(BytesOf(image));
        survivor._durable.Write(BytesOf(image));
        return survivor;
    }

    private static Span<byte> BytesOf(MemoryStream stream) => stream.GetBuffer().AsSpan(0, (int)stream.Length);

    private static void Put(MemoryStream stream, int offset, ReadOnlySpan<byte> bytes)
    {
        stream.Position = offset;
        stream.Write(bytes);
    }

    /// <summary>The file's length after a change, and the whole content of the sector that it wrote, if any.</summary>
    private readonly record struct Change(long Time, int Length, int Start = 0, byte[]? Sector = null, bool Shrinks = false);
}
