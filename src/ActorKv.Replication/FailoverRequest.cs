using ActorKv.Commands;
using ActorKv.Node.Roles;
using ActorKv.Resp;

namespace ActorKv.Replication;

/// <summary>FAILOVER's words.</summary>
/// <param name="Target">Null for the first replica that catches up.</param>
/// <param name="TimeoutMilliseconds">0 waits for ever.</param>
/// <param name="Force">When the time is up, the target takes over although it has not caught up.</param>
internal sealed record FailoverRequest(PrimaryAddress? Target = null, long TimeoutMilliseconds = 0, bool Force = false)
{
    public static FailoverRequest Parse(CommandContext context)
    {
        Request args = context.Args;
        var request = new FailoverRequest();
        for (int at = 1; at < args.Count; at++)
        {
            if (args.Is(at, "TIMEOUT"u8) && at + 1 < args.Count && request.TimeoutMilliseconds == 0)
                request = request with { TimeoutMilliseconds = Timeout(context.Integer(++at)) };
            else if (args.Is(at, "TO"u8) && at + 2 < args.Count && request.Target is null)
                request = request with { Target = new PrimaryAddress(args.Text(++at), Port(context.Integer(++at))) };
            else if (args.Is(at, "FORCE"u8) && !request.Force)
                request = request with { Force = true };
            else
                throw new CommandException(Errors.Syntax);
        }

        return request;
    }

    public bool Allows(Replica replica) =>
        replica.IsServer && replica.Port is > 0 and <= ushort.MaxValue && ReplicationCommands.IsHost(replica.Host)
        && (Target is not var (host, port)
            || (replica.Port == port && replica.Host.Equals(host, StringComparison.OrdinalIgnoreCase)));

    private static long Timeout(long milliseconds) =>
        milliseconds > 0 ? milliseconds : throw new CommandException("ERR FAILOVER timeout must be greater than 0");

    /// <summary>A number that is no port matches no replica.</summary>
    private static int Port(long number) => number is > 0 and <= ushort.MaxValue ? (int)number : 0;
}
