using System.Runtime.InteropServices;

namespace ActorKv.Cluster.Agreement;

/// <summary>
/// The clock of leases. The usual timestamps stand still while the machine is suspended, so a primary would wake up believing
/// in a lease that ended long ago. These go on counting.
/// </summary>
internal sealed partial class BootClock : TimeProvider
{
    private const int ClockBootTime = 7;

    public static BootClock Instance { get; } = new();

    public override long TimestampFrequency => 1_000_000_000;

    public override long GetTimestamp() => clock_gettime(ClockBootTime, out TimeSpec now) == 0
        ? (now.Seconds * TimestampFrequency) + now.Nanoseconds
        : throw new PlatformNotSupportedException("This system has no CLOCK_BOOTTIME, which leases need.");

    [LibraryImport("libc")]
    [SuppressGCTransition]
    private static partial int clock_gettime(int clock, out TimeSpec time);

    private readonly record struct TimeSpec(long Seconds, long Nanoseconds);
}
