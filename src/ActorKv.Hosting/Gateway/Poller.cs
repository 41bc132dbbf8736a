using System.Runtime.InteropServices;

namespace ActorKv.Hosting.Gateway;

[Flags]
internal enum Readiness : uint
{
    Readable = 0x001,
    Writable = 0x004,
    Failed = 0x008,
    HungUp = 0x010,
    PeerClosed = 0x2000,
}

/// <summary>
/// Linux's epoll, edge-triggered. .NET's sockets report one completion at a time, and the loop needs all the ready
/// sockets together, so that it can write the AOF once for all of them.
/// </summary>
internal sealed unsafe partial class Poller
{
    /// <summary>The token of an event that <see cref="Interrupt"/> caused.</summary>
    public const int Interrupted = -1;

    private const int MostEvents = 512;
    private const uint EdgeTriggered = 1u << 31;
    private const int CloseOnExec = 0x80000;
    private const int Add = 1;

    // The kernel packs its event structure on x64 only.
    private static readonly int TokenAt = RuntimeInformation.ProcessArchitecture == Architecture.X64 ? 1 : 2;
    private static readonly int EventWords = TokenAt + 2;

    private readonly int _epoll = Checked(epoll_create1(CloseOnExec));
    private readonly int _bell = Checked(eventfd(0, CloseOnExec));
    private readonly uint[] _events = new uint[MostEvents * EventWords];

    public Poller() => Register(_bell, Interrupted, Readiness.Readable);

    public (int Token, Readiness Readiness) this[int index] =>
        ((int)_events[(index * EventWords) + TokenAt], (Readiness)_events[index * EventWords]);

    /// <summary>Closing the descriptor ends the registration.</summary>
    public void Register(int descriptor, int token, Readiness interest)
    {
        uint* request = stackalloc uint[4] { (uint)interest | EdgeTriggered, 0, 0, 0 };
        request[TokenAt] = (uint)token;
        Checked(epoll_ctl(_epoll, Add, descriptor, request));
    }

    /// <summary>Returns the number of events.</summary>
    public int Wait(int milliseconds)
    {
        fixed (uint* events = _events)
            return Math.Max(0, epoll_wait(_epoll, events, MostEvents, milliseconds));
    }

    /// <summary>Ends a wait, from any thread. Each write is an edge, so the counter is never read.</summary>
    public void Interrupt() => _ = eventfd_write(_bell, 1);

    private static int Checked(int result) => result >= 0 ? result : throw new IOException(Marshal.GetLastPInvokeErrorMessage());

    [LibraryImport("libc", SetLastError = true)]
    private static partial int epoll_create1(int flags);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int epoll_ctl(int epoll, int operation, int descriptor, uint* request);

    [LibraryImport("libc")]
    private static partial int epoll_wait(int epoll, uint* events, int most, int milliseconds);

    [LibraryImport("libc", SetLastError = true)]
    private static partial int eventfd(uint start, int flags);

    [LibraryImport("libc")]
    private static partial int eventfd_write(int descriptor, ulong value);
}
