using ActorKv.Keyspace;
using ActorKv.Resp;
using ActorKv.Storage.Aof;

namespace ActorKv.Storage.Repair;

/// <summary>For a pass that only verifies.</summary>
internal sealed class IgnoringSink : ISourceSink
{
    public void StartFile(SourceFile file)
    {
    }

    public void Add(in StoredValue value, long offset)
    {
    }

    public void AddLibrary(ReadOnlySpan<byte> source, long offset)
    {
    }

    public void Command(in Request request, in AofPlace place)
    {
    }
}
