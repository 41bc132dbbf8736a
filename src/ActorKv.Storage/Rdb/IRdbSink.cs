using ActorKv.Keyspace;
using ActorKv.Storage.Aof;

namespace ActorKv.Storage.Rdb;

/// <summary>Receives an RDB's keys in file order. Nothing that it gets may be trusted until the reader has returned.</summary>
internal interface IRdbSink
{
    /// <summary>If set, module data is noted here and passed over rather than refused.</summary>
    Omissions? Omissions => null;

    /// <summary>A string, or one run of a collection. <paramref name="offset"/> is where the key's record starts.</summary>
    void Add(in StoredValue value, long offset);

    /// <summary>A function library's source. A sink that has no place for one refuses it, so that none is lost unseen.</summary>
    void AddLibrary(ReadOnlySpan<byte> source, long offset) => throw new RdbFormatException(
        $"it holds the function library {UnsupportedRecords.Quote(LibraryRecords.NameIn(source))}", FileProblem.Unsupported);
}

/// <summary><paramref name="SavedAt"/> is the instant that the snapshot holds, in Unix milliseconds, if the file says.</summary>
internal sealed record RdbSummary(
    string Format, long? SavedAt, bool HasChecksum, long StreamDatabase = 0, AofRelation? Relation = null);
