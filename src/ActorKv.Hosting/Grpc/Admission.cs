using System.Globalization;
using System.Net;
using System.Text;
using ActorKv.Hosting.Gateway;
using Grpc.Core;
using Microsoft.AspNetCore.Http;

namespace ActorKv.Hosting.Grpc;

/// <summary>Decides who may call before a byte of the request's body is read, and gives each call its session.</summary>
internal sealed class Admission(Backend backend)
{
    private const string Protected = "DENIED The node is in protected mode, because no password is set for the default user. "
        + "Only clients on the loopback interface are served. Set requirepass, or set protected-mode to no if the network is trusted.";

    public async Task Handle(HttpContext http, RequestDelegate next)
    {
        // Browsers put one of these on whatever a page makes them send, even after a name has been pointed at this machine.
        if (http.Request.Headers.ContainsKey("Origin") || http.Request.Headers.ContainsKey("Sec-Fetch-Site"))
        {
            http.Response.StatusCode = StatusCodes.Status403Forbidden;
            return;
        }

        bool isLocal = http.Connection.RemoteIpAddress is { } address && IPAddress.IsLoopback(address);
        if (!isLocal && backend.Settings.Current.ProtectedMode && backend.Users.Default.Profile.NeedsNoPassword)
        {
            backend.Clients.Reject();
            Refuse(http.Response, Statuses.Failure(Protected));
        }
        else if (http.Request.Path.Value?.StartsWith("/grpc.", StringComparison.Ordinal) == true)
        {
            // Health and reflection show no data, and probes have no password.
            await next(http);
        }
        else if (backend.Clients.TryAdmit(backend.Settings.Current.MaxClients) is { } id)
        {
            await Serve(http, next, id, isLocal);
        }
        else
        {
            Refuse(http.Response, Statuses.Failure("ERR max number of clients reached", StatusCode.ResourceExhausted));
        }
    }

    private static void Refuse(HttpResponse response, RpcException failure)
    {
        response.ContentType = "application/grpc";
        response.Headers.GrpcStatus = ((int)failure.StatusCode).ToString(CultureInfo.InvariantCulture);
        response.Headers.GrpcMessage = failure.Status.Detail;
        response.Headers[Statuses.CodeTrailer] = failure.Trailers.GetValue(Statuses.CodeTrailer);
    }

    /// <summary>Gives the error, or null.</summary>
    private static string? LogIn(Call call, string authorization)
    {
        const string Malformed = "NOAUTH The authorization header must be 'Bearer <password>' or 'Basic <base64 of user:password>'.";
        if (authorization is "")
            return call.Client.NeedsAuthentication ? "NOAUTH Authentication required." : null;
        if (authorization.Split(' ', 2) is not [var scheme, var credentials])
            return Malformed;
        if (scheme.Equals("Bearer", StringComparison.OrdinalIgnoreCase))
            return LogIn(call, "default"u8, Encoding.UTF8.GetBytes(credentials));

        Span<byte> pair = new byte[credentials.Length];
        if (!scheme.Equals("Basic", StringComparison.OrdinalIgnoreCase) || !Convert.TryFromBase64String(credentials, pair, out int length))
            return Malformed;
        int colon = pair[..length].IndexOf((byte)':');
        return colon < 0 ? Malformed : LogIn(call, pair[..colon], pair[(colon + 1)..length]);
    }

    private static string? LogIn(Call call, ReadOnlySpan<byte> user, ReadOnlySpan<byte> password) =>
        call.TryLogIn(user, password) ? null : "WRONGPASS invalid username-password pair or user is disabled.";

    private async Task Serve(HttpContext http, RequestDelegate next, long id, bool isLocal)
    {
        ConnectionInfo connection = http.Connection;
        string local = new IPEndPoint(connection.LocalIpAddress ?? IPAddress.None, connection.LocalPort).ToString();
        var client = new Client(id, local, backend.Users, backend.Environment.Clock)
        {
            Address = new IPEndPoint(connection.RemoteIpAddress ?? IPAddress.None, connection.RemotePort).ToString(),
            IsLocal = isLocal,
            LibraryName = "grpc",
        };
        var call = new Call(backend, client);
        try
        {
            http.Features.Set(call);
            if (LogIn(call, http.Request.Headers.Authorization.ToString()) is { } error)
                Refuse(http.Response, Statuses.Failure(error));
            else
                await next(http);
        }
        finally
        {
            await call.Close();
        }
    }
}
