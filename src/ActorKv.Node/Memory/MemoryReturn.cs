namespace ActorKv.Node.Memory;

/// <summary>
/// Gives memory back to the system after most of the data has gone. Slabs go back by themselves, but the garbage
/// collector and the C allocator keep theirs until more work comes, which on an emptied node may be never.
/// </summary>
internal sealed class MemoryReturn
{
    private const long WorthReturning = 32 << 20;

    // Tables are freed in the background, and a snapshot may still be reading one.
    private const int TicksBeforeReturn = 20;

    // With no more than this left, a collection that stops the node is over in a few milliseconds.
    private const long SmallEnoughToCompact = 16 << 20;

    private long _peak;
    private int _ticksLow;

    public void Tick(long used)
    {
        _peak = Math.Max(_peak, used);
        _ticksLow = _peak - used >= Math.Max(WorthReturning, used) ? _ticksLow + 1 : 0;
        if (_ticksLow < TicksBeforeReturn)
            return;
        _peak = used;
        _ticksLow = 0;
        Now(used);
    }

    public static void Now(long used)
    {
        if (used <= SmallEnoughToCompact)
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        else
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Forced, blocking: false);
        Keyspace.Memory.Arena.TrimLargePieces();
    }
}
