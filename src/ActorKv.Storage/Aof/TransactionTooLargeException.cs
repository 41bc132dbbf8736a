namespace ActorKv.Storage.Aof;

internal sealed class TransactionTooLargeException()
    : Exception("one transaction has 2 GB for the AOF, which is more than the format holds");
