using ActorKv.Resp;

namespace ActorKv.Commands.Observation;

/// <summary>Keeps passwords out of MONITOR and SLOWLOG.</summary>
internal static class Redaction
{
    private static readonly string[] SecretSettings =
        ["requirepass", "masterauth", "masteruser", "primaryauth", "primaryuser", "tls-key-file-pass",
            "tls-client-key-file-pass"];

    public static ReadOnlySpan<byte> Shown(Command command, in Request request, int at) =>
        IsSecret(command, request, at) ? "(redacted)"u8 : request[at];

    private static bool IsSecret(Command command, in Request request, int at) => command.Name switch
    {
        "auth" => at > 0,
        "hello" => at > 1 && (request.Is(at - 1, "AUTH"u8) || request.Is(at - 2, "AUTH"u8)),
        "migrate" => at > 6 && (request.Is(at - 1, "AUTH"u8) || request.Is(at - 1, "AUTH2"u8) || request.Is(at - 2, "AUTH2"u8)),
        "acl|setuser" or "acl|getuser" or "acl|deluser" => at > 1,
        "config|set" => at > 2 && SecretSettings.Contains(CommandTable.Echo(request[at - 1]), StringComparer.OrdinalIgnoreCase),
        _ => false,
    };
}
