using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace ActorKv.Hosting.Gateway;

/// <summary>An accepted socket, read and written without blocking and without .NET's own event thread.</summary>
internal sealed unsafe partial class ClientSocket(Socket socket) : IDisposable
{
    public const int WouldBlock = -1;
    public const int Broken = -2;

    private const int DontWait = 0x40;
    private const int NoSignal = 0x4000;
    private const int TryAgain = 11;
    private const int ForWriting = 1;

    public int Descriptor { get; } = (int)socket.Handle;

    /// <summary>Returns the count, 0 at the end of the stream, <see cref="WouldBlock"/> or <see cref="Broken"/>.</summary>
    public int Receive(Span<byte> buffer)
    {
        fixed (byte* start = buffer)
            return Outcome(recv(Descriptor, start, buffer.Length, DontWait));
    }

    /// <summary>Returns the count, <see cref="WouldBlock"/> or <see cref="Broken"/>.</summary>
    public int Send(ReadOnlySpan<byte> bytes)
    {
        fixed (byte* start = bytes)
            return Outcome(send(Descriptor, start, bytes.Length, DontWait | NoSignal));
    }

    /// <summary>The peer reads the end of the stream after all that has been sent, and may go on sending.</summary>
    public void EndOutput() => _ = shutdown(Descriptor, ForWriting);

    public void Dispose() => socket.Dispose();

    private static int Outcome(nint result) =>
        result >= 0 ? (int)result : Marshal.GetLastPInvokeError() == TryAgain ? WouldBlock : Broken;

    [LibraryImport("libc", SetLastError = true)]
    private static partial nint recv(int descriptor, byte* buffer, nint length, int flags);

    [LibraryImport("libc", SetLastError = true)]
    private static partial nint send(int descriptor, byte* buffer, nint length, int flags);

    [LibraryImport("libc")]
    private static partial int shutdown(int descriptor, int how);
}
