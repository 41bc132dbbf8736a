using System.Net.Security;
using System.Security.Authentication;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using ActorKv.Hosting.Settings;

namespace ActorKv.Hosting.Tls;

/// <summary>
/// The certificates that the settings name, loaded. Only the configured authorities are trusted, never the system's.
/// </summary>
internal sealed class TlsContext
{
    private readonly TlsSettings _settings;
    private readonly string _directory;
    private readonly SslStreamCertificateContext _server;
    private readonly SslStreamCertificateContext _client;
    private readonly X509Certificate2Collection _authorities = [];

    /// <param name="directory">What relative paths start from.</param>
    /// <exception cref="SettingsException">A file is missing or not valid.</exception>
    public TlsContext(TlsSettings settings, string directory)
    {
        _settings = settings;
        _directory = directory;
        _server = LoadIdentity(settings.Server, "tls");
        _client = settings.Client.Certificate is "" ? _server : LoadIdentity(settings.Client, "tls-client");
        if (settings.CaFile is not "")
            Read("tls-ca-cert-file", settings.CaFile, path => _authorities.AddRange(PemFile.Certificates(path)));
        if (settings.CaDirectory is not "")
            Read("tls-ca-cert-dir", settings.CaDirectory, path => _authorities.AddRange(PemFile.CertificatesIn(path)));
        if (_authorities.Count == 0 && settings.ClientCertificates != ClientCertificates.NotAsked)
            throw new SettingsException("tls-auth-clients needs a certificate authority in tls-ca-cert-file or tls-ca-cert-dir");
    }

    public X509Certificate2 Identity => _server.TargetCertificate;

    public bool HasAuthorities => _authorities.Count > 0;

    private SslProtocols Protocols =>
        _settings.Protocols == SslProtocols.None ? SslProtocols.Tls12 | SslProtocols.Tls13 : _settings.Protocols;

    public SslServerAuthenticationOptions ForServer() => new()
    {
        ServerCertificateContext = _server,
        EnabledSslProtocols = Protocols,
        ClientCertificateRequired = _settings.ClientCertificates != ClientCertificates.NotAsked,
        CertificateChainPolicy = Trust(),

        // A resumed session would skip the check against authorities that may have changed since.
        AllowTlsResume = false,
        RemoteCertificateValidationCallback = (_, certificate, _, errors) =>
            certificate is null ? _settings.ClientCertificates != ClientCertificates.Required : errors == SslPolicyErrors.None,
    };

    /// <summary>As in Redis, the peer's certificate must come from a configured authority, and may be for any name.</summary>
    public SslClientAuthenticationOptions ForClient(string host) => new()
    {
        TargetHost = host,
        ClientCertificateContext = _client,
        EnabledSslProtocols = Protocols,
        CertificateChainPolicy = Trust(),
        RemoteCertificateValidationCallback = (_, _, _, errors) =>
            errors is SslPolicyErrors.None or SslPolicyErrors.RemoteCertificateNameMismatch,
    };

    /// <summary>For the cluster port, whose TLS is Akka's.</summary>
    public bool Trusts(X509Certificate2? certificate, X509Chain? presented)
    {
        using var chain = new X509Chain { ChainPolicy = Trust() };
        chain.ChainPolicy.ExtraStore.AddRange(presented?.ChainPolicy.ExtraStore ?? []);
        return certificate is not null && chain.Build(certificate);
    }

    private X509ChainPolicy Trust()
    {
        var policy = new X509ChainPolicy
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            RevocationMode = X509RevocationMode.NoCheck,

            // A peer's certificate must not make the node fetch a URL.
            DisableCertificateDownloads = true,
        };
        policy.CustomTrustStore.AddRange(_authorities);
        return policy;
    }

    private SslStreamCertificateContext LoadIdentity(IdentityFiles files, string prefix)
    {
        if (files.Certificate is "" || files.Key is "")
            throw new SettingsException($"TLS needs both {prefix}-cert-file and {prefix}-key-file");

        X509Certificate2Collection chain = [];
        string pem = "";
        Read($"{prefix}-cert-file", files.Certificate, path => (chain, pem) = (PemFile.Certificates(path), PemFile.Text(path)));
        if (chain.Count == 0)
            throw new SettingsException($"{prefix}-cert-file: {files.Certificate} holds no PEM certificate");

        X509Certificate2? identity = null;
        string password = Encoding.UTF8.GetString(Encoding.Latin1.GetBytes(files.KeyPassword));
        Read($"{prefix}-key-file", files.Key, path => identity = PemFile.Text(path) is var key
            && key.Contains("BEGIN ENCRYPTED", StringComparison.Ordinal)
            ? X509Certificate2.CreateFromEncryptedPem(pem, key, password)
            : X509Certificate2.CreateFromPem(pem, key));
        return SslStreamCertificateContext.Create(identity!, chain, offline: true);
    }

    private void Read(string setting, string path, Action<string> read)
    {
        try
        {
            read(Paths.Absolute(path, _directory));
        }
        catch (Exception error)
            when (error is IOException or UnauthorizedAccessException or CryptographicException or ArgumentException)
        {
            throw new SettingsException($"{setting}: can't use {path}: {error.Message}");
        }
    }
}
