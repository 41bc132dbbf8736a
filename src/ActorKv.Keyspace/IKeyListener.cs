namespace ActorKv.Keyspace;

/// <summary>Told of keys that are about to change.</summary>
internal interface IKeyListener
{
    void Changing(int database, ReadOnlySpan<byte> key);

    void ChangingAll(int database);
}
