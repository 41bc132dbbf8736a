using System.Runtime.Intrinsics.X86;
using ActorKv.Keyspace.Memory;

namespace ActorKv.Keyspace.Tables;

/// <summary>
/// A key and its value in one piece of an arena: a 16-byte header, the expiry time if there is one, the key, the value.
/// It is a bare pointer, valid until its table next changes.
/// </summary>
internal readonly unsafe struct Entry
{
    /// <summary>How many snapshot versions the header can tell apart.</summary>
    public const uint Versions = 1 << (32 - Usage.BitCount);

    private const uint UsageMask = (1 << Usage.BitCount) - 1;

    private readonly Header* _header;

    private Entry(Header* header) => _header = header;

    public bool Exists => _header != null;

    public ValueKind Kind => (ValueKind)(_header->Traits & Traits.KindMask);

    /// <summary>The value is the number of a <see cref="LargeCollection"/>.</summary>
    public bool IsLarge => (_header->Traits & Traits.Large) != 0;

    public bool HasExpiry => (_header->Traits & Traits.Expires) != 0;

    public long ExpiresAt => HasExpiry ? *(long*)(_header + 1) : Expiry.Never;

    /// <summary>The shard's version when the entry was made or last went into a snapshot.</summary>
    public uint Version => _header->Stamp >> Usage.BitCount;

    public Usage Usage => new(_header->Stamp & UsageMask);

    /// <summary>The items in a packed value.</summary>
    public ref ushort Count => ref _header->Count;

    public ReadOnlySpan<byte> Key => new(KeyStart, _header->KeyLength);

    public Span<byte> Value => new(KeyStart + _header->KeyLength, _header->ValueLength);

    public long AllocatedBytes => SizeClass.Capacity(_header->SizeClass);

    /// <summary>The address, whose lowest bit says whether there is an expiry. That never changes while an entry lives.</summary>
    public nint Tagged => (nint)_header | (HasExpiry ? 1 : 0);

    private byte* KeyStart => (byte*)(_header + 1) + (HasExpiry ? sizeof(long) : 0);

    /// <summary>The caller fills the value and calls <see cref="Describe"/>.</summary>
    public static Entry Allocate(Arena arena, ReadOnlySpan<byte> key, int valueLength, bool hasExpiry)
    {
        int sizeClass = SizeClass.Of(SizeOf(key.Length, valueLength, hasExpiry));
        var entry = new Entry((Header*)arena.Allocate(sizeClass));
        *entry._header = new Header
        {
            KeyLength = key.Length,
            ValueLength = valueLength,
            SizeClass = (byte)sizeClass,
            Traits = hasExpiry ? Traits.Expires : 0,
        };
        key.CopyTo(new Span<byte>(entry.KeyStart, key.Length));
        return entry;
    }

    public static Entry FromTagged(nint tagged) => new((Header*)(tagged & ~1));

    public bool IsSameAs(Entry other) => _header == other._header;

    public void Stamp(uint version, Usage usage) => _header->Stamp = (version << Usage.BitCount) | usage.Bits;

    public bool HasExpired(long now) => HasExpiry && *(long*)(_header + 1) < now;

    /// <summary>The time is stored only if the entry was allocated with room for one.</summary>
    public void Describe(ValueKind kind, bool isLarge, long expiresAt)
    {
        _header->Traits = (_header->Traits & Traits.Expires) | (Traits)kind | (isLarge ? Traits.Large : 0);
        if (HasExpiry)
            *(long*)(_header + 1) = expiresAt;
    }

    /// <summary>Changes the value's length in place, if it fits and does not leave half the piece unused.</summary>
    public bool TryResize(int valueLength)
    {
        long size = SizeOf(_header->KeyLength, valueLength, HasExpiry);
        long capacity = AllocatedBytes;
        if (size > capacity || 2 * size < capacity)
            return false;
        _header->ValueLength = valueLength;
        return true;
    }

    public void Free(Arena arena) => arena.Free((byte*)_header, _header->SizeClass);

    public void Prefetch()
    {
        if (!Sse.IsSupported)
            return;
        Sse.Prefetch0(_header);
        Sse.Prefetch0((byte*)_header + 64);
    }

    private static long SizeOf(int keyLength, int valueLength, bool hasExpiry) =>
        (long)sizeof(Header) + (hasExpiry ? sizeof(long) : 0) + keyLength + valueLength;

    [Flags]
    private enum Traits : byte
    {
        KindMask = 0x0F,
        Large = 0x10,
        Expires = 0x20,
    }

    private struct Header
    {
        public int KeyLength;
        public int ValueLength;
        public uint Stamp;
        public ushort Count;
        public byte SizeClass;
        public Traits Traits;
    }
}
