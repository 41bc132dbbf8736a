namespace ActorKv.Cluster;

internal static class Timestamps
{
    public static long After(this TimeProvider clock, long timestamp, TimeSpan time) =>
        timestamp + (long)(time.TotalSeconds * clock.TimestampFrequency);
}
