using System.Diagnostics;
using System.Runtime.InteropServices;

namespace ActorKv.Keyspace.Memory;

/// <summary>
/// One table's memory, which the garbage collector never sees. Small pieces come from slabs of one size class each,
/// with no header per piece; large ones from the C allocator. Not thread-safe.
/// </summary>
internal sealed unsafe class Arena : IDisposable
{
    private const int SlabHeaderSize = 64;
    private static readonly int SlabClasses = SizeClass.Of(32 << 10) + 1;

    private readonly Slab*[] _withRoom = new Slab*[SlabClasses];
    private readonly HashSet<nint> _slabs = [];
    private readonly HashSet<nint> _largePieces = [];

    // The size class of each piece in use. Only a Debug build fills it.
    private Dictionary<nint, int>? _issued;

    public long BytesInUse { get; private set; }

    public int SlabCount => _slabs.Count;

    /// <summary>Has the C allocator hand its free pages to the kernel. Only glibc needs telling, and only it can be told.</summary>
    public static void TrimLargePieces()
    {
        if (NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "malloc_trim", out nint trim))
            ((delegate* unmanaged<nuint, int>)trim)(0);
    }

    public byte* Allocate(int sizeClass)
    {
        long size = SizeClass.Capacity(sizeClass);
        BytesInUse += size;
        if (sizeClass >= SlabClasses)
            return AllocateLarge(size, sizeClass);

        Slab* slab = _withRoom[sizeClass];
        if (slab == null)
            slab = AddSlab(sizeClass);

        byte* piece = slab->FreeList;
        if (piece != null)
        {
            slab->FreeList = *(byte**)piece;
        }
        else
        {
            piece = slab->Untouched;
            slab->Untouched += size;
        }

        if (++slab->Used == slab->Capacity)
            Unlink(slab, sizeClass);
        NoteIssued(piece, sizeClass);
        return piece;
    }

    public void Free(byte* piece, int sizeClass)
    {
        NoteFreed(piece, sizeClass);
        BytesInUse -= SizeClass.Capacity(sizeClass);
        if (sizeClass >= SlabClasses)
        {
            _largePieces.Remove((nint)piece);
            NativeMemory.Free(piece);
            return;
        }

        var slab = (Slab*)((nint)piece & ~(BlockPool.BlockSize - 1));
        *(byte**)piece = slab->FreeList;
        slab->FreeList = piece;
        if (slab->Used-- == slab->Capacity)
        {
            Link(slab, sizeClass);
        }
        else if (slab->Used == 0 && (slab->Next != null || slab->Previous != null))
        {
            Unlink(slab, sizeClass);
            _slabs.Remove((nint)slab);
            BlockPool.Return((nint)slab);
        }
    }

    /// <summary>Frees every piece at once.</summary>
    public void Dispose()
    {
        foreach (nint slab in _slabs)
            BlockPool.Return(slab);
        foreach (nint piece in _largePieces)
            NativeMemory.Free((void*)piece);
        _slabs.Clear();
        _largePieces.Clear();
        Array.Clear(_withRoom);
        BytesInUse = 0;
        _issued = null;
    }

    [Conditional("DEBUG")]
    private void NoteIssued(byte* piece, int sizeClass)
    {
        bool wasFree = (_issued ??= []).TryAdd((nint)piece, sizeClass);
        Debug.Assert(wasFree, "A piece has one owner at a time.");
    }

    [Conditional("DEBUG")]
    private void NoteFreed(byte* piece, int sizeClass)
    {
        bool isIssued = (_issued ??= []).Remove((nint)piece, out int issuedAs);
        Debug.Assert(isIssued, "A piece is freed once, to the arena that it came from.");
        Debug.Assert(issuedAs == sizeClass, "A piece is freed with the size class that it was given.");
    }

    private byte* AllocateLarge(long size, int sizeClass)
    {
        byte* piece = (byte*)NativeMemory.Alloc((nuint)size);
        _largePieces.Add((nint)piece);
        NoteIssued(piece, sizeClass);
        return piece;
    }

    private Slab* AddSlab(int sizeClass)
    {
        var slab = (Slab*)BlockPool.Take();
        *slab = new Slab
        {
            Untouched = (byte*)slab + SlabHeaderSize,
            Capacity = (int)((BlockPool.BlockSize - SlabHeaderSize) / SizeClass.Capacity(sizeClass)),
        };
        _slabs.Add((nint)slab);
        Link(slab, sizeClass);
        return slab;
    }

    private void Link(Slab* slab, int sizeClass)
    {
        slab->Previous = null;
        slab->Next = _withRoom[sizeClass];
        if (slab->Next != null)
            slab->Next->Previous = slab;
        _withRoom[sizeClass] = slab;
    }

    private void Unlink(Slab* slab, int sizeClass)
    {
        if (slab->Next != null)
            slab->Next->Previous = slab->Previous;
        if (slab->Previous != null)
            slab->Previous->Next = slab->Next;
        else
            _withRoom[sizeClass] = slab->Next;
    }

    private struct Slab
    {
        public Slab* Next;
        public Slab* Previous;
        public byte* FreeList;
        public byte* Untouched;
        public int Used;
        public int Capacity;
    }
}
