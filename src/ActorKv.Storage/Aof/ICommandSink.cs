namespace ActorKv.Storage.Aof;

/// <summary>Takes the commands that writes replay as: the AOF's frames, or the replication stream, which has none.</summary>
internal interface ICommandSink
{
    void Append(int database, ReadOnlySpan<byte> command);

    void AppendAnywhere(ReadOnlySpan<byte> command);

    void AppendFlush(int database, ReadOnlySpan<byte> command);

    void At(long time)
    {
    }

    void MayBreak()
    {
    }

    void Close()
    {
    }
}
