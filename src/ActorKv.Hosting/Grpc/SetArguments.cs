using ActorKv.V1;
using Google.Protobuf;
using static ActorKv.Hosting.Grpc.Requests;

namespace ActorKv.Hosting.Grpc;

/// <summary>Spells a <see cref="SetRequest"/> as a SET command.</summary>
internal static class SetArguments
{
    // The bound that google.protobuf.Duration has: 10,000 years.
    private const long MostSeconds = 315_576_000_000;
    private const int NanosPerMillisecond = 1_000_000;

    private static readonly ByteString Name = Word("SET");

    public static List<ByteString> Of(SetRequest request)
    {
        List<ByteString> args = [Name, request.Key, request.Value];
        if (request.Ttl is { } ttl)
            args.AddRange(Word("PX"), Milliseconds(ttl.Seconds, ttl.Nanos, "ttl"));
        if (request.ExpireTime is { } time)
            args.AddRange(Word("PXAT"), Milliseconds(time.Seconds, time.Nanos, "expire_time"));
        if (request.KeepTtl)
            args.Add(Word("KEEPTTL"));
        if (request.Condition != Condition.Unspecified)
            args.Add(Word(Keyword(request.Condition)));
        if (request.ReturnPrevious)
            args.Add(Word("GET"));
        return args;
    }

    private static string Keyword(Condition condition) => condition switch
    {
        Condition.IfAbsent => "NX",
        Condition.IfPresent => "XX",
        _ => throw Statuses.Failure($"ERR unknown condition {(int)condition}"),
    };

    private static ByteString Milliseconds(long seconds, int nanos, string field) =>
        seconds is < 0 or > MostSeconds || nanos is < 0 or >= 1000 * NanosPerMillisecond || (seconds, nanos) == (0, 0)
            ? throw Statuses.Failure($"ERR {field} must be positive, and under 10,000 years")
            : Word((seconds * 1000) + ((nanos + NanosPerMillisecond - 1) / NanosPerMillisecond));
}
