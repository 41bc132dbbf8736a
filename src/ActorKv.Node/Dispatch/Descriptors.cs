using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace ActorKv.Node.Dispatch;

internal enum DescriptorUse
{
    /// <summary>A RESP, TLS or gRPC connection, or one that a client's command opens.</summary>
    Client,

    /// <summary>What must work when clients have taken all they can: probes, the cluster's links, and backups.</summary>
    Service,
}

/// <summary>
/// Keeps connections from the descriptors that saving and logging need. Linux always gives out the lowest free number, so a
/// connection is kept only if its number is far enough below the limit. The numbers above then stay free however many
/// connections there are on whichever ports. Nothing is counted, so nothing can leak, and a new limit applies at once.
/// </summary>
internal static class Descriptors
{
    /// <summary>The highest numbers, for the node's own files.</summary>
    public const int Reserve = 48;

    /// <summary>The numbers below those, which clients don't get.</summary>
    public const int ServiceShare = 32;

    private const int OpenFilesLimit = 7;

    /// <summary>Held from opening a descriptor until it is judged, so that many threads can't overshoot together.</summary>
    public static Lock Opening { get; } = new();

    public static int Limit =>
        getrlimit(OpenFilesLimit, out Limits limits) == 0 ? (int)Math.Min(limits.Soft, int.MaxValue) : int.MaxValue;

    public static bool MayKeep(Socket socket, DescriptorUse use) =>
        socket.Handle < Limit - Reserve - (use == DescriptorUse.Client ? ServiceShare : 0);

    /// <summary>A TCP socket to connect with.</summary>
    /// <exception cref="IOException">There is no descriptor to spare.</exception>
    public static Socket NewSocket(DescriptorUse use) =>
        Open(use, () => new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true });

    /// <summary>For a file that is about to be opened, and may stay open.</summary>
    /// <exception cref="IOException">There is no descriptor to spare.</exception>
    public static void EnsureRoom(DescriptorUse use) => Open(use, Trial).Dispose();

    public static IOException Shortage() =>
        new($"Too many open files: the rest of the limit of {Limit} is kept for saving and logging");

    private static Socket Trial() => new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);

    private static Socket Open(DescriptorUse use, Func<Socket> create)
    {
        lock (Opening)
        {
            Socket socket;
            try
            {
                socket = create();
            }
            catch (SocketException error)
            {
                throw new IOException(error.Message, error);
            }

            if (MayKeep(socket, use))
                return socket;
            socket.Dispose();
            throw Shortage();
        }
    }

    [DllImport("libc")]
    private static extern int getrlimit(int resource, out Limits limits);

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Limits(ulong Soft, ulong Hard);
}
