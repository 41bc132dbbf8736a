namespace ActorKv.Commands;

/// <summary>An expected error. It ends the command, and its message takes the place of the reply.</summary>
internal class CommandException(string reply) : Exception(reply);

/// <summary>
/// The command was understood, and its data does not fit what the keyspace holds. In a replay, an edited AOF or a writable
/// replica can rightly bring that about, as in Redis. Any other error there means that the node would lose what the command did.
/// </summary>
internal sealed class ConflictException(string reply) : CommandException(reply);

/// <summary>The error texts that several families share.</summary>
internal static class Errors
{
    public const string ReadOnlyReplica = "READONLY You can't write against a read only replica.";
    public const string NoReplicas = "NOREPLICAS Not enough good replicas to write.";
    public const string NotReplicated =
        "NOREPLICAS This write was applied here, but too few replicas have confirmed it, so a failover may lose it.";
    public const string ReadNotReplicated =
        "NOREPLICAS This read saw writes that too few replicas have confirmed, so a failover may undo them.";
    public const string Syntax = "ERR syntax error";
    public const string WrongType = "WRONGTYPE Operation against a key holding the wrong kind of value";
    public const string NotInteger = "ERR value is not an integer or out of range";
    public const string NotFloat = "ERR value is not a valid float";
    public const string NotPositive = "ERR value is out of range, must be positive";
    public const string NoSuchKey = "ERR no such key";
    public const string Overflow = "ERR increment or decrement would overflow";
    public const string DatabaseOutOfRange = "ERR DB index is out of range";
    public const string OutOfMemory = "OOM command not allowed when used memory > 'maxmemory'.";
    public const string ReplyTooLarge = "ERR the reply would be larger than 1800 MB; ask for it in parts";

    public static string NotInAof(string cause) =>
        $"MISCONF This write is not durable: it was applied in memory, but the AOF file could not take it: {cause}";

    public static string WrongArity(string command) => $"ERR wrong number of arguments for '{command}' command";
}
