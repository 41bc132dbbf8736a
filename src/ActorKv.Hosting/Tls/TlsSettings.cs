using System.Security.Authentication;

namespace ActorKv.Hosting.Tls;

internal enum ClientCertificates
{
    Required,
    Optional,
    NotAsked,
}

/// <summary>A certificate with its chain, and its key, as PEM files. Empty paths mean none.</summary>
internal sealed record IdentityFiles(string Certificate = "", string Key = "", string KeyPassword = "");

/// <summary>Redis's <c>tls-*</c> settings.</summary>
internal sealed record TlsSettings
{
    public int Port { get; init; }

    public IdentityFiles Server { get; init; } = new();

    /// <summary>For connections that the node makes; without it, the server's identity is used.</summary>
    public IdentityFiles Client { get; init; } = new();

    public string CaFile { get; init; } = "";

    public string CaDirectory { get; init; } = "";

    public ClientCertificates ClientCertificates { get; init; }

    /// <summary>None stands for TLS 1.2 and 1.3.</summary>
    public SslProtocols Protocols { get; init; }
}
