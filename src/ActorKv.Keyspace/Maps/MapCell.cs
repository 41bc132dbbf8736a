using System.Runtime.CompilerServices;

namespace ActorKv.Keyspace.Maps;

/// <summary>What hashes and sets do alike with their cell, which holds a packed run or a <see cref="PagedMap"/>.</summary>
internal static class MapCell
{
    /// <summary>Redis's default for both <c>hash-max-listpack-entries</c> and <c>set-max-intset-entries</c>.</summary>
    public const int MostSmallItems = 512;

    /// <summary>Redis's default for <c>hash-max-listpack-value</c> and <c>set-max-listpack-value</c>.</summary>
    private const int LongestShortElement = 64;

    /// <summary>A run up to this size stays small even with longer elements, as it is quick to search and to move.</summary>
    private const int ShortRunBytes = 4096;

    /// <summary>Whether an item may join a run, which would then have this length.</summary>
    public static bool SuitsRun(MapItem item, long runLength) =>
        runLength <= ShortRunBytes || Math.Max(item.Name.Length, item.Value.Length) <= LongestShortElement;

    /// <summary>Gives the bounds of the named item in a run; both are the run's length if there is none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Find(ReadOnlySpan<byte> run, ReadOnlySpan<byte> name, bool hasValues, out int start, out int end)
    {
        for (int offset = 0; offset < run.Length;)
        {
            int itemStart = offset;
            ReadOnlySpan<byte> other = MapItem.Read(run, ref offset, hasValues).Name;

            // Names tend to differ at their ends.
            if (other.Length == name.Length && (name.IsEmpty || other[^1] == name[^1]) && other.SequenceEqual(name))
            {
                (start, end) = (itemStart, offset);
                return true;
            }
        }

        start = end = run.Length;
        return false;
    }

    public static bool Remove(ref Cell cell, ReadOnlySpan<byte> name, bool hasValues)
    {
        var map = (PagedMap?)cell.Large;
        (int start, int end) = (0, 0);
        if (!(map?.TryGet(name, out _) ?? Find(cell.Bytes, name, hasValues, out start, out end)))
            return false;

        if (cell.Count == 1)
            cell.Delete();
        else if (map is null)
            cell.Splice(cell.Kind, start, end - start, 0, items: -1);
        else
            cell.Edit<PagedMap>().Remove(name);
        return true;
    }

    /// <summary>Makes an absent or small value large. The caller must then leave at least one item in it.</summary>
    public static PagedMap Enlarge(ref Cell cell, ValueKind kind)
    {
        bool hasValues = kind == ValueKind.Hash;
        var map = new PagedMap(hasValues);
        foreach (MapItem item in new MapWalk(cell.Bytes, hasValues))
            map.Set(item.Name, item.Value);
        cell.Set(kind, map, cell.ExpiresAt);
        return map;
    }

    /// <summary>Whether a run can be stored as it is: its items suit a run, and its names surely differ.</summary>
    public static bool CanAdopt(ReadOnlySpan<byte> run, int count, bool hasValues, int trailer = 0)
    {
        if (count is 0 or > MostSmallItems)
            return false;

        Span<uint> hashes = stackalloc uint[count];
        int seen = 0;
        foreach (MapItem item in new MapWalk(run, hasValues, trailer))
        {
            uint hash = (uint)Key.HashOf(item.Name);
            if (!SuitsRun(item, run.Length) || hashes[..seen].Contains(hash))
                return false;
            hashes[seen++] = hash;
        }

        return true;
    }
}
