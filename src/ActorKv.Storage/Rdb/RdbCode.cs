namespace ActorKv.Storage.Rdb;

/// <summary>The byte that opens a record: the type of a key's value, or an opcode.</summary>
internal enum RdbCode
{
    String = 0,
    List = 1,
    Set = 2,
    SortedSetWithTextScores = 3,
    Hash = 4,
    SortedSet = 5,
    EarlyModule = 6,
    Module = 7,
    HashZipmap = 9,
    ListZiplist = 10,
    SetIntset = 11,
    SortedSetZiplist = 12,
    HashZiplist = 13,
    ListOfZiplists = 14,
    Stream = 15,
    HashListpack = 16,
    SortedSetListpack = 17,
    ListOfListpacks = 18,
    Stream2 = 19,
    SetListpack = 20,
    Stream3 = 21,

    /// <summary>Redis and Valkey agree on the types before this one.</summary>
    EarlyExpiringHash = 22,
    EarlyExpiringHashListpack = 23,
    ExpiringHash = 24,
    ExpiringHashListpack = 25,

    SlotInfo = 244,
    Function = 245,
    EarlyFunction = 246,
    ModuleAux = 247,
    IdleTime = 248,
    Frequency = 249,
    Aux = 250,
    ResizeDatabase = 251,
    ExpiryInMilliseconds = 252,
    ExpiryInSeconds = 253,
    SelectDatabase = 254,
    End = 255,

    /// <summary>Added to a byte that has a meaning of Valkey's own; see <see cref="RdbVersion.CodeOf"/>.</summary>
    Valkey = 256,
    ValkeyExpiringHash = Valkey + 22,
}

/// <summary>The first byte of a length or a string. Below <see cref="Medium"/> it is the length itself.</summary>
internal static class RdbPrefix
{
    /// <summary>Its low 6 bits and the next byte are the length.</summary>
    public const byte Medium = 0x40;
    public const byte Length32 = 0x80;
    public const byte Length64 = 0x81;
    public const byte Integer8 = 0xC0;
    public const byte Integer16 = 0xC1;
    public const byte Integer32 = 0xC2;
    public const byte Compressed = 0xC3;
}
