using System.Net.Sockets;
using ActorKv.Hosting.Settings;
using ActorKv.Node.Recovery;

namespace ActorKv.Hosting.Gateway;

/// <summary>The listening socket that <c>unixsocket</c> names. Disposing of it removes its file.</summary>
internal sealed class UnixListener(Socket socket, string path) : IDisposable
{
    public Socket Socket => socket;

    /// <summary>Null if the setting is empty.</summary>
    public static UnixListener? Open(ServerSettings settings)
    {
        string path = settings.UnixSocket;
        if (path is "")
            return null;

        try
        {
            var endPoint = new UnixDomainSocketEndPoint(path);
            if (IsLeftOver(path, endPoint))
                File.Delete(path);
            Socket socket = NewSocket();
            socket.Bind(endPoint);

            // Nobody can connect before Listen, so there is no moment with the wrong permissions.
            if (settings.UnixSocketPermissions != 0 && !OperatingSystem.IsWindows())
                File.SetUnixFileMode(path, settings.UnixSocketPermissions);
            socket.Listen(settings.TcpBacklog);
            return new UnixListener(socket, path);
        }
        catch (ArgumentOutOfRangeException)
        {
            throw new StartUpException($"Can't listen on {path}: the path is too long for a socket.");
        }
        catch (Exception error) when (error is SocketException or IOException or UnauthorizedAccessException)
        {
            throw new StartUpException($"Can't listen on {path}: {error.Message}");
        }
    }

    public void Dispose()
    {
        try
        {
            File.Delete(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // The next start removes it.
        }
    }

    private static Socket NewSocket() => new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);

    /// <summary>A killed process leaves its socket behind. A file with data, or a socket in use, is never removed.</summary>
    private static bool IsLeftOver(string path, UnixDomainSocketEndPoint endPoint)
    {
        if (new FileInfo(path) is not { Exists: true, Length: 0 })
            return false;

        using Socket probe = NewSocket();
        probe.Blocking = false;
        try
        {
            probe.Connect(endPoint);
            return false;
        }
        catch (SocketException error)
        {
            return error.SocketErrorCode == SocketError.ConnectionRefused;
        }
    }
}
