using ActorKv.V1;
using Grpc.Core;

namespace ActorKv.Hosting.Grpc;

/// <summary>Gives Redis's errors their gRPC status, by the table at the top of the contract.</summary>
internal static class Statuses
{
    public const string CodeTrailer = "actorkv-error-code";
    public const string Loading = "LOADING Redis is loading the dataset in memory";

    private const string Discarded = "EXECABORT Transaction discarded because of: ";

    // Clients limit the size of trailers, and a script can return any text as an error.
    private const int LongestMessage = 500;
    private const int LongestCode = 64;

    public static Error ErrorOf(string text) => new() { Code = text.Split(' ', 2)[0], Message = text };

    /// <summary>The error's code; for a transaction that was discarded, the code of the reason.</summary>
    public static string CauseOf(string text) =>
        ErrorOf(text.StartsWith(Discarded, StringComparison.Ordinal) ? text[Discarded.Length..] : text).Code;

    /// <param name="text">A Redis error, which starts with its code.</param>
    /// <param name="forPlainError">The status of an <c>ERR</c>, where the caller knows better than its code does.</param>
    public static RpcException Failure(string text, StatusCode forPlainError = StatusCode.InvalidArgument)
    {
        string code = ErrorOf(text).Code;
        bool fitsTrailer = code.Length is > 0 and <= LongestCode && !code.AsSpan().ContainsAnyExceptInRange('!', '~');
        StatusCode status = CauseOf(text) switch
        {
            "NOAUTH" or "WRONGPASS" => StatusCode.Unauthenticated,
            "NOPERM" or "DENIED" => StatusCode.PermissionDenied,
            "LOADING" or "MISCONF" or "BUSY" or "NOREPLICAS" or "MASTERDOWN" or "CLUSTERDOWN" or "TRYAGAIN" or "MOVED" =>
                StatusCode.Unavailable,
            "OOM" => StatusCode.ResourceExhausted,
            "WRONGTYPE" or "READONLY" => StatusCode.FailedPrecondition,
            "NOSCRIPT" or "NOGROUP" => StatusCode.NotFound,
            "BUSYKEY" or "BUSYGROUP" => StatusCode.AlreadyExists,
            "ERR" => forPlainError,
            _ => StatusCode.InvalidArgument,
        };
        string message = text.Length > LongestMessage ? string.Concat(text.EnumerateRunes().Take(LongestMessage)) : text;
        return new RpcException(new Status(status, message), new Metadata { { CodeTrailer, fitsTrailer ? code : "ERR" } });
    }

    /// <summary>Fails the call if the reply is an error.</summary>
    public static Reply OrFail(this Reply reply, StatusCode forPlainError = StatusCode.InvalidArgument) =>
        reply.Error is { } error ? throw Failure(error.Message, forPlainError) : reply;
}
