using System.CommandLine;
using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using ActorKv.Cluster.Serving;
using ActorKv.Hosting.Settings.Table;
using ActorKv.Hosting.Tls;
using Grpc.Core;
using Grpc.Net.Client;

namespace ActorKv.Server.Tools;

/// <summary>The options that say where a node is, and how to log in. They are named as redis-cli's are.</summary>
/// <param name="usualPort">For RESP; null for gRPC.</param>
internal sealed class NodeAddress(int? usualPort = null)
{
    private const string PasswordVariable = "REDISCLI_AUTH";
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    private readonly Option<string> _host =
        new("--host") { Description = "The node's address", DefaultValueFactory = _ => "127.0.0.1" };
    private readonly Option<int> _port = usualPort is { } port
        ? new("--port", "-p") { Description = "The node's port for clients", DefaultValueFactory = _ => port }
        : new("--port", "-p") { Description = "The node's grpc-port", Required = true };

    private readonly Option<string> _user = new("--user") { Description = "An ACL user, if not the default one" };
    private readonly Option<string> _password = new("--pass") { Description = $"The password. {PasswordVariable} is safer" };
    private readonly Option<bool> _tls =
        new("--tls") { Description = usualPort is null ? "Use TLS, for a node with grpc-tls yes" : "Use TLS" };
    private readonly Option<string> _authority =
        new("--cacert") { Description = "Trust this PEM file's authorities, not the system's" };
    private readonly Option<string> _certificate = new("--cert") { Description = "A client certificate, as PEM" };
    private readonly Option<string> _key =
        new("--key") { Description = "That certificate's private key, if it has a file of its own" };

    public void AddTo(Command command)
    {
        Array.ForEach<Option>([_host, _port, _user, _password, _tls, _authority, _certificate, _key], command.Add);
        command.Validators.Add(result =>
        {
            bool Has(Option option) => result.GetResult(option) is { Implicit: false };
            if (!Has(_tls) && Array.Exists<Option>([_authority, _certificate, _key], Has))
                result.AddError("--cacert, --cert and --key need --tls.");
            if (Has(_key) && !Has(_certificate))
                result.AddError("--key needs --cert.");
        });
    }

    /// <exception cref="IOException">An option can't be used.</exception>
    public GrpcChannel Open(ParseResult arguments)
    {
        (string host, int port) = Place(arguments);

        var handler = new SocketsHttpHandler
        {
            UseProxy = false,
            ConnectTimeout = Patience,
            KeepAlivePingDelay = Patience,
            KeepAlivePingTimeout = Patience,
            SslOptions = TlsOptions(arguments),
        };
        Uri address = new UriBuilder(arguments.GetValue(_tls) ? "https" : "http", host, port).Uri;
        return GrpcChannel.ForAddress(address, new GrpcChannelOptions { HttpHandler = handler, DisposeHttpClient = true });
    }

    public Metadata Headers(ParseResult arguments)
    {
        Metadata headers = [];
        if (Credentials(arguments) is [var user, var password])
            headers.Add("authorization", $"Basic {Convert.ToBase64String(Encoding.UTF8.GetBytes($"{user}:{password}"))}");
        return headers;
    }

    /// <exception cref="IOException">The node can't be reached, or refuses the password.</exception>
    public Task<PeerConnection> Connect(ParseResult arguments)
    {
        (string host, int port) = Place(arguments);
        SslClientAuthenticationOptions options = TlsOptions(arguments);
        Stream Secure(Stream plain, string name)
        {
            var secure = new SslStream(plain);
            options.TargetHost = name;
            secure.AuthenticateAsClient(options);
            return secure;
        }

        return PeerConnection.Open(
            host, port, arguments.GetValue(_tls) ? Secure : null, [.. Credentials(arguments).Select(Formats.AsBytes)], default);
    }

    private (string Host, int Port) Place(ParseResult arguments)
    {
        (string host, int port) = (arguments.GetRequiredValue(_host), arguments.GetValue(_port));
        return Uri.CheckHostName(host) != UriHostNameType.Unknown && port is >= 1 and <= ushort.MaxValue
            ? (host, port)
            : throw new IOException($"{host}:{port} is not a host and a port.");
    }

    private string[] Credentials(ParseResult arguments)
    {
        string? user = arguments.GetValue(_user);
        string? password = arguments.GetValue(_password) ?? Environment.GetEnvironmentVariable(PasswordVariable);
        return user is null && password is null ? [] : [user ?? "default", password ?? ""];
    }

    private SslClientAuthenticationOptions TlsOptions(ParseResult arguments)
    {
        var options = new SslClientAuthenticationOptions();
        try
        {
            if (arguments.GetValue(_authority) is { } authorities)
            {
                options.CertificateChainPolicy = new X509ChainPolicy
                {
                    TrustMode = X509ChainTrustMode.CustomRootTrust,
                    RevocationMode = X509RevocationMode.NoCheck,
                };
                options.CertificateChainPolicy.CustomTrustStore.AddRange(PemFile.Certificates(authorities));
            }

            if (arguments.GetValue(_certificate) is { } path)
            {
                string key = PemFile.Text(arguments.GetValue(_key) ?? path);
                options.ClientCertificateContext = SslStreamCertificateContext.Create(
                    X509Certificate2.CreateFromPem(PemFile.Text(path), key), PemFile.Certificates(path), offline: true);
            }
        }
        catch (Exception error) when (error is CryptographicException or UnauthorizedAccessException or ArgumentException)
        {
            throw new IOException($"Can't use the certificates: {error.Message}", error);
        }

        return options;
    }
}
