using System.Net;
using System.Security.Cryptography;
using System.Text;

namespace ActorKv.Hosting.Proxy;

/// <summary>
/// The line with which a node tells the primary whose connection it is passing on. It is the first thing on a connection to
/// the primary's data port, before any TLS. The primary answers with <see cref="Accepted"/>, and the client's bytes follow.
/// <para>
/// A password would not do as proof, since clients may have the same one. So the line is signed with the random name of the
/// primary's process, which travels only on the cluster port. A process that has come to have the primary's address refuses it.
/// </para>
/// </summary>
/// <param name="secret">This process's name while it takes clients as the primary, and otherwise null.</param>
internal sealed class ProxyHeader(Func<string?> secret)
{
    /// <summary>Neither a command nor a TLS handshake starts with it.</summary>
    public const byte Marker = 0;

    public const byte Accepted = (byte)'+';

    public const int Longest = 256;

    public static byte[] Write(IPEndPoint client, string secret)
    {
        byte[] signature = HMACSHA256.HashData(Encoding.ASCII.GetBytes(secret), Encoding.ASCII.GetBytes($"{client}"));
        return Encoding.ASCII.GetBytes($"\0PROXIED {client} {Convert.ToHexStringLower(signature)}\r\n");
    }

    /// <summary>
    /// The client's address, or null if the connection is to be closed. The node then tries again, so a line that has come in
    /// pieces needs no buffer.
    /// </summary>
    public IPEndPoint? Read(ReadOnlySpan<byte> line) =>
        line.Length <= Longest && Encoding.ASCII.GetString(line).Split(' ') is [_, var address, _]
            && IPEndPoint.TryParse(address, out IPEndPoint? client) && secret() is { } own
            && CryptographicOperations.FixedTimeEquals(line, Write(client, own))
            ? client
            : null;
}
