using System.Runtime.InteropServices;

namespace ActorKv.Keyspace.Tables;

/// <summary>A table's large collections by number, and their size. Only those that were edited are measured again.</summary>
internal sealed class LargeValues
{
    private readonly List<Place> _places = [];
    private readonly Stack<int> _free = new();
    private readonly Stack<int> _edited = new();
    private long _bytes;

    public LargeCollection this[int number] => _places[number].Collection!;

    public int Add(LargeCollection collection)
    {
        if (!_free.TryPop(out int number))
        {
            number = _places.Count;
            _places.Add(default);
        }

        MarkEdited(number).Collection = collection;
        return number;
    }

    public LargeCollection Edit(int number) => MarkEdited(number).Collection!;

    public void Remove(int number)
    {
        MarkEdited(number).Collection = null;
        _free.Push(number);
    }

    public long Measure()
    {
        while (_edited.TryPop(out int number))
        {
            ref Place place = ref CollectionsMarshal.AsSpan(_places)[number];
            long bytes = place.Collection?.Bytes ?? 0;
            _bytes += bytes - place.Bytes;
            place.Bytes = bytes;
            place.IsEdited = false;
        }

        return _bytes;
    }

    private ref Place MarkEdited(int number)
    {
        ref Place place = ref CollectionsMarshal.AsSpan(_places)[number];
        if (!place.IsEdited)
            _edited.Push(number);
        place.IsEdited = true;
        return ref place;
    }

    private struct Place
    {
        public LargeCollection? Collection;
        public long Bytes;
        public bool IsEdited;
    }
}
