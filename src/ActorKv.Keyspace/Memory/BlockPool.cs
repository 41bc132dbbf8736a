using System.Runtime.InteropServices;

namespace ActorKv.Keyspace.Memory;

/// <summary>Aligned blocks of memory from the kernel, for all tables. Blocks that go unused are given back to it.</summary>
internal static partial class BlockPool
{
    public const int BlockSize = 256 << 10;

    private const int RegionSize = 32 << 20;
    private const int HugePageSize = 2 << 20;
    private const int WarmLimit = 16;

    private const int ReadWrite = 0x3;
    private const int PrivateAnonymous = 0x22;
    private const int DontNeed = 4;
    private const int HugePages = 14;
    private const int NoHugePages = 15;

    private static readonly Lock Gate = new();
    private static readonly Stack<nint> Warm = new();
    private static readonly Stack<nint> Released = new();
    private static nint _next;
    private static nint _regionEnd;

    public static nint Take()
    {
        lock (Gate)
        {
            if (Warm.TryPop(out nint block) || Released.TryPop(out block))
                return block;
            if (_next == _regionEnd)
                MapRegion();
            _next += BlockSize;
            return _next - BlockSize;
        }
    }

    public static void Return(nint block)
    {
        lock (Gate)
        {
            if (Warm.Count < WarmLimit)
            {
                Warm.Push(block);
                return;
            }
        }

        // Otherwise the kernel would in time fill the hole again to make a huge page.
        _ = madvise(block & ~(HugePageSize - 1), HugePageSize, NoHugePages);
        _ = madvise(block, BlockSize, DontNeed);
        lock (Gate)
            Released.Push(block);
    }

    private static void MapRegion()
    {
        nint start = mmap(0, RegionSize + HugePageSize, ReadWrite, PrivateAnonymous, -1, 0);
        if (start == -1)
            throw new InsufficientMemoryException("The kernel has no memory left for keys.");

        // Nothing forks, so huge pages only save page faults and TLB misses. A small data set stays in small pages.
        bool isFirst = _regionEnd == 0;
        _next = (start + HugePageSize - 1) & ~(HugePageSize - 1);
        _regionEnd = _next + RegionSize;
        if (!isFirst)
            _ = madvise(_next, RegionSize, HugePages);
    }

    [LibraryImport("libc")]
    private static partial nint mmap(nint address, nuint length, int protection, int flags, int descriptor, long offset);

    [LibraryImport("libc")]
    private static partial int madvise(nint address, nuint length, int advice);
}
