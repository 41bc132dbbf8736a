namespace ActorKv.Storage.Aof;

internal sealed class TransactionTooLargeException() : Exception("one transaction has logged 2 GB, which is more than the format holds");
