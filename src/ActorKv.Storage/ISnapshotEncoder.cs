using ActorKv.Keyspace;
using ActorKv.Resp;

namespace ActorKv.Storage;

/// <summary>Turns keys into the bytes of a snapshot: RDB records, or commands. Each thread has its own.</summary>
internal interface ISnapshotEncoder
{
    /// <summary>What follows may land after another encoder's bytes, so it must name its database again.</summary>
    void StartChunk();

    /// <summary>A whole value.</summary>
    void Write(in StoredValue value, ByteBuffer output);

    /// <summary>
    /// Calls <paramref name="drain"/> after each run, so that the caller can write the output away and empty it.
    /// </summary>
    void Write(FrozenValue value, ByteBuffer output, Action drain);
}
