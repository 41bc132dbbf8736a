using System.Buffers.Binary;
using ActorKv.Keyspace;

namespace ActorKv.Storage.Rdb;

/// <summary>Decodes one value, in any of its encodings. It knows nothing of the file around the value.</summary>
internal static class ValueDecoder
{
    private const ulong PlainNode = 1;
    private const ulong PackedNode = 2;

    /// <summary><see cref="ValueKind.None"/> for a type that can't be decoded.</summary>
    public static ValueKind KindOf(RdbCode type) => type switch
    {
        RdbCode.String => ValueKind.String,
        RdbCode.List or RdbCode.ListZiplist or RdbCode.ListOfZiplists or RdbCode.ListOfListpacks => ValueKind.List,
        RdbCode.Set or RdbCode.SetIntset or RdbCode.SetListpack => ValueKind.Set,
        RdbCode.Hash or RdbCode.HashZipmap or RdbCode.HashZiplist or RdbCode.HashListpack => ValueKind.Hash,
        RdbCode.SortedSet or RdbCode.SortedSetWithTextScores or RdbCode.SortedSetZiplist or RdbCode.SortedSetListpack =>
            ValueKind.SortedSet,
        RdbCode.Stream or RdbCode.Stream2 or RdbCode.Stream3 => ValueKind.Stream,
        (>= RdbCode.EarlyExpiringHash and <= RdbCode.ExpiringHashListpack) or RdbCode.ValkeyExpiringHash =>
            ValueKind.ExpiringHash,
        _ => ValueKind.None,
    };

    /// <summary>Reads a value of a type that has a <see cref="KindOf"/>, for the key that the builder has started.</summary>
    public static void Read(RdbCode type, ref RdbInput input, RunBuilder items)
    {
        items.Kind = KindOf(type);
        switch (type)
        {
            case RdbCode.String:
                items.SetString(input.ReadString());
                return;
            case RdbCode.HashListpack or RdbCode.SetListpack or RdbCode.SortedSetListpack:
                CompactEncodings.ReadListpack(input.ReadString(), items);
                break;
            case RdbCode.ListZiplist or RdbCode.HashZiplist or RdbCode.SortedSetZiplist:
                CompactEncodings.ReadZiplist(input.ReadString(), items);
                break;
            case RdbCode.SetIntset:
                CompactEncodings.ReadIntset(input.ReadString(), items);
                break;
            case RdbCode.HashZipmap:
                CompactEncodings.ReadZipmap(input.ReadString(), items);
                break;
            case RdbCode.Stream or RdbCode.Stream2 or RdbCode.Stream3:
                new StreamDecoder(type, items).Read(ref input);
                break;
            case var _ when items.Kind == ValueKind.ExpiringHash:
                ExpiringHashes.Read(type, ref input, items);
                break;
            default:
                for (long left = input.ReadCount(); left > 0; left--)
                    ReadPart(type, ref input, items);
                break;
        }

        items.Finish();
    }

    /// <summary>One item, or one node of a quicklist.</summary>
    private static void ReadPart(RdbCode type, ref RdbInput input, RunBuilder items)
    {
        if (type == RdbCode.ListOfZiplists)
            CompactEncodings.ReadZiplist(input.ReadString(), items);
        else if (type == RdbCode.ListOfListpacks && IsPackedNode(input.ReadLength()))
            CompactEncodings.ReadListpack(input.ReadString(), items);
        else
            items.Add(input.ReadString());

        if (type == RdbCode.Hash)
            items.Add(input.ReadString());
        else if (type == RdbCode.SortedSet)
            items.AddScore(BinaryPrimitives.ReadDoubleLittleEndian(input.Take(sizeof(double))));
        else if (type == RdbCode.SortedSetWithTextScores)
            ReadTextScore(ref input, items);
    }

    private static bool IsPackedNode(ulong container) => container is PlainNode or PackedNode
        ? container == PackedNode
        : throw new RdbFormatException($"a list node has the unknown form {container}");

    private static void ReadTextScore(ref RdbInput input, RunBuilder items)
    {
        byte length = input.ReadByte();
        if (length < 253)
            items.Add(input.Take(length));
        else
            items.AddScore(length switch { 254 => double.PositiveInfinity, 255 => double.NegativeInfinity, _ => double.NaN });
    }
}
