using System.Security.Cryptography.X509Certificates;
using ActorKv.Storage;

namespace ActorKv.Hosting.Tls;

/// <summary>Reads certificates and keys, however an editor saved them or a shell joined them.</summary>
internal static class PemFile
{
    private const string CertificateStart = "-----BEGIN CERTIFICATE-----";

    /// <exception cref="IOException">The file can't be read, or is not text.</exception>
    public static string Text(string path)
    {
        byte[] bytes = File.ReadAllBytes(path);

        // DER and PKCS #12 start with a sequence, and then a length of several bytes.
        return bytes is [0x30, > 0x80 and <= 0x84, ..]
            ? throw new InvalidTextException($"{path} is DER or PKCS #12; convert it to PEM with openssl")
            : TextDecoder.Text(bytes, path).Replace("----------BEGIN ", "-----\n-----BEGIN ", StringComparison.Ordinal);
    }

    /// <summary>.NET passes over a block that it can't read, which would leave an authority or a link of a chain out.</summary>
    /// <exception cref="IOException">The file can't be read, or a certificate in it is damaged.</exception>
    public static X509Certificate2Collection Certificates(string path)
    {
        string text = Text(path);
        X509Certificate2Collection certificates = [];
        certificates.ImportFromPem(text);
        int begun = text.Split('\n').Count(line => line.TrimStart().StartsWith(CertificateStart, StringComparison.Ordinal));
        return certificates.Count >= begun
            ? certificates
            : throw new IOException($"{path} has {begun} certificates, of which {begun - certificates.Count} can't be read");
    }

    /// <summary>A directory of authorities may hold key stores and other binary files too.</summary>
    public static X509Certificate2Collection CertificatesIn(string directory)
    {
        X509Certificate2Collection certificates = [];
        foreach (string path in Directory.GetFiles(directory))
        {
            try
            {
                certificates.AddRange(Certificates(path));
            }
            catch (InvalidTextException)
            {
            }
        }

        return certificates;
    }
}
