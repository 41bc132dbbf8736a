using ActorKv.Commands.Messaging;
using ActorKv.Resp;

namespace ActorKv.Commands.Routing;

/// <summary>Redis Cluster's slots: the CRC-16 (XMODEM) of a key, or of the first tag in braces that is not empty.</summary>
internal static class HashSlot
{
    public const int Count = 16384;

    /// <summary>A request that names no key.</summary>
    public const int None = -1;

    /// <summary>A request whose keys are in several slots.</summary>
    public const int Mixed = -2;

    private const int Polynomial = 0x1021;

    // The checksum of a byte, and of a byte with a zero after it, so that a step can take two bytes.
    private static readonly ushort[] OfLast = Table(bits: 8);
    private static readonly ushort[] OfFirst = Table(bits: 16);

    public static int Of(ReadOnlySpan<byte> key)
    {
        key = TagOf(key);
        int crc = 0;
        for (; key.Length >= 2; key = key[2..])
            crc = OfFirst[(crc >> 8) ^ key[0]] ^ OfLast[(byte)crc ^ key[1]];
        if (!key.IsEmpty)
            crc = (crc << 8) ^ OfLast[(crc >> 8) ^ key[0]];
        return crc & (Count - 1);
    }

    /// <summary>The slot of a request's keys or shard channels.</summary>
    /// <param name="positions">Scratch space.</param>
    public static int Of(Command command, in Request request, List<int> positions)
    {
        KeyPositions keys = command.Channels is { Kind: TopicKind.ShardChannel } channels ? channels.Positions : command.Keys;
        if (keys.IsSingle)
            return Of(request[keys.First]);

        int slot = None;
        positions.Clear();
        keys.Find(request, positions);
        foreach (int position in positions)
            slot = Join(slot, Of(request[position]));
        return slot;
    }

    public static int Join(int slot, int other) => slot == None ? other : other == None || other == slot ? slot : Mixed;

    /// <summary>Whether all keys that a SORT pattern can form are in the slot of this key.</summary>
    public static bool Confines(ReadOnlySpan<byte> pattern, ReadOnlySpan<byte> key)
    {
        ReadOnlySpan<byte> fixedStart = pattern.IndexOf((byte)'*') is >= 0 and int star ? pattern[..star] : pattern;
        return TagOf(fixedStart).Length < fixedStart.Length && Of(fixedStart) == Of(key);
    }

    private static ReadOnlySpan<byte> TagOf(ReadOnlySpan<byte> key) =>
        key.IndexOf((byte)'{') is >= 0 and int open && key[(open + 1)..].IndexOf((byte)'}') is > 0 and int length
            ? key.Slice(open + 1, length)
            : key;

    private static ushort[] Table(int bits)
    {
        ushort[] table = new ushort[256];
        for (int value = 0; value < table.Length; value++)
        {
            int crc = value << 8;
            for (int bit = 0; bit < bits; bit++)
                crc = (crc & 0x8000) == 0 ? crc << 1 : (crc << 1) ^ Polynomial;
            table[value] = (ushort)crc;
        }

        return table;
    }
}
