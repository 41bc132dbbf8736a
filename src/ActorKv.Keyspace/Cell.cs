using System.Runtime.InteropServices;
using ActorKv.Keyspace.Tables;

namespace ActorKv.Keyspace;

/// <summary>
/// The place of one key, present or not, for the length of one command. Every change goes through here, so snapshots,
/// WATCH and the change count miss none. Several cells may name one key and all stay right; a span taken from a cell
/// is valid only until that key next changes.
/// </summary>
internal struct Cell(Database database, Key key, Entry entry)
{
    // A key that one command deletes and builds again is not a new key.
    private readonly bool _wasAbsent = !entry.Exists;
    private Entry _entry = entry;
    private long _layout = database.Layout;

    public readonly Key Key => key;

    public readonly Database Database => database;

    public bool Exists => Entry.Exists;

    public ValueKind Kind => Exists ? _entry.Kind : ValueKind.None;

    public long ExpiresAt => Exists ? _entry.ExpiresAt : Expiry.Never;

    /// <summary>A string's bytes or a small collection's packed run; empty for an absent key or a large collection.</summary>
    public ReadOnlySpan<byte> Bytes => Exists && !_entry.IsLarge ? _entry.Value : default;

    /// <summary>The items in a collection of either size.</summary>
    public long Count => !Exists ? 0 : _entry.IsLarge ? database.Table!.LargeOf(_entry).Count : _entry.Count;

    /// <summary>The large collection, to read; null for any other value. To change it, use <see cref="Edit{T}"/>.</summary>
    public LargeCollection? Large => Exists && _entry.IsLarge ? database.Table!.LargeOf(_entry) : null;

    /// <summary>What the key adds to its shard's <see cref="Tally"/>. It must exist.</summary>
    public long MemoryUsage => Entry.AllocatedBytes + KeyTable.IndexBytesPerKey + (Large?.Bytes ?? 0);

    /// <summary>The key must exist. Setting it is not a change: no file and no watcher sees it.</summary>
    public Usage Usage
    {
        get => Entry.Usage;
        set => Entry.Stamp(Entry.Version, value);
    }

    private readonly uint Hash => Key.TableHash(key.Hash);

    private Entry Entry
    {
        get
        {
            if (_layout != database.Layout)
            {
                _entry = database.Find(Hash, key.Bytes);
                _layout = database.Layout;
            }

            return _entry;
        }
    }

    /// <summary>Notes a use of the key, if it exists. Most uses change nothing, and leave its cache line clean.</summary>
    public void Touch()
    {
        if (!Exists)
            return;
        Operation operation = database.Shard.Operation;
        Usage before = _entry.Usage;
        Usage after = operation.Frequencies is { } rules ? before.CountUse(rules, operation.Now) : Usage.At(operation.Now);
        if (after != before)
            _entry.Stamp(_entry.Version, after);
    }

    /// <summary>Replaces whatever is there with a string, or with a packed run of <paramref name="count"/> items.</summary>
    public void Set(ValueKind kind, ReadOnlySpan<byte> bytes, long expiresAt, int count = 0)
    {
        KeyTable table = BeginChange();
        if (_entry.Exists)
            table.ReleaseLarge(_entry);
        Store(table, kind, isLarge: false, bytes, expiresAt, count);
    }

    /// <summary>Replaces whatever is there with a large collection.</summary>
    public void Set(ValueKind kind, LargeCollection collection, long expiresAt)
    {
        KeyTable table = BeginChange();
        if (_entry.Exists)
            table.ReleaseLarge(_entry);
        int number = table.AddLarge(collection);
        Store(table, kind, isLarge: true, MemoryMarshal.AsBytes(new ReadOnlySpan<int>(in number)), expiresAt, 0);
    }

    /// <summary>
    /// Replaces <paramref name="removed"/> bytes of <see cref="Bytes"/> with <paramref name="inserted"/> bytes, which the
    /// caller must fill, and adds <paramref name="items"/> to the count. An absent key is created; an expiry is kept.
    /// </summary>
    public Span<byte> Splice(ValueKind kind, int offset, int removed, int inserted, int items = 0)
    {
        KeyTable table = BeginChange();
        Entry old = _entry;
        Span<byte> before = old.Exists ? old.Value : default;
        Span<byte> tail = before[(offset + removed)..];
        int length = checked(offset + inserted + tail.Length);
        ushort count = checked((ushort)((old.Exists ? old.Count : 0) + items));

        if (old.Exists && old.TryResize(length))
        {
            if (inserted != removed)
                tail.CopyTo(old.Value[(offset + inserted)..]);
        }
        else
        {
            long expiresAt = ExpiresAt;
            Entry moved = Entry.Allocate(table.Arena, key.Bytes, length, expiresAt != Expiry.Never);
            moved.Describe(kind, isLarge: false, expiresAt);
            before[..offset].CopyTo(moved.Value);
            tail.CopyTo(moved.Value[(offset + inserted)..]);
            Adopt(table, moved);
        }

        _entry.Count = count;
        return _entry.Value.Slice(offset, inserted);
    }

    /// <summary>The large collection, about to be changed. Call it for a real change only: it counts as one.</summary>
    public T Edit<T>()
        where T : LargeCollection => (T)BeginChange().EditLarge(_entry);

    /// <summary>The large collection, about to be changed unseen by WATCH and blocked clients. It counts as no change.</summary>
    public LargeCollection EditUnwatched()
    {
        database.Table!.Walk?.Save(Entry);
        database.Shard.Tap?.Changing(database.Number, Key.Bytes);
        return Large!;
    }

    /// <summary>The key must exist.</summary>
    public void SetExpiry(long expiresAt)
    {
        KeyTable table = BeginChange();
        Store(table, _entry.Kind, _entry.IsLarge, _entry.Value, expiresAt, _entry.Count);
    }

    /// <summary>Has the sweep come by once a field of this hash has passed its time.</summary>
    public readonly void ExpectFieldExpiry(long expiresAt) => database.Table!.Expect(Hash, expiresAt);

    /// <summary>False if the key was absent.</summary>
    public bool Delete()
    {
        if (!Exists)
            return false;
        database.Shard.Operation.Changes++;
        database.Remove(Hash, _entry);
        return true;
    }

    /// <summary>Moves the value and its expiry over another key, on any shard or database. This key must exist.</summary>
    public void MoveTo(ref Cell target)
    {
        if (Entry.IsSameAs(target.Entry))
            return;
        if (Large is { } large)
            target.Set(Kind, large, ExpiresAt);
        else
            target.Set(Kind, Bytes, ExpiresAt, (int)Count);
        target.Usage = Usage;
        Delete();
    }

    private KeyTable BeginChange()
    {
        database.Shard.Operation.Changes++;
        return database.BeforeChange(key.Bytes, Entry);
    }

    private void Store(KeyTable table, ValueKind kind, bool isLarge, ReadOnlySpan<byte> bytes, long expiresAt, int count)
    {
        bool hasExpiry = expiresAt != Expiry.Never;
        long expiredAt = ExpiresAt;
        bool hadFieldTimes = _entry.Exists && _entry.Kind == ValueKind.ExpiringHash;
        bool inPlace = _entry.Exists && _entry.HasExpiry == hasExpiry && _entry.TryResize(bytes.Length);
        Entry stored = inPlace ? _entry : Entry.Allocate(table.Arena, key.Bytes, bytes.Length, hasExpiry);
        bytes.CopyTo(stored.Value);
        stored.Describe(kind, isLarge, expiresAt);
        stored.Count = checked((ushort)count);
        if (!inPlace)
            Adopt(table, stored);
        if (expiredAt != expiresAt)
            table.NoteExpiry(Hash, expiredAt, expiresAt);
        if (hadFieldTimes || kind == ValueKind.ExpiringHash)
            table.NoteFieldExpiry(Hash, hadFieldTimes, stored);
    }

    private void Adopt(KeyTable table, Entry replacement)
    {
        if (_wasAbsent && !_entry.Exists)
            database.Shard.Operation.OnCreated(database.Number, key.Bytes);
        replacement.Stamp(database.Shard.Version, _entry.Exists ? _entry.Usage : Usage.At(database.Shard.Operation.Now));
        table.Exchange(Hash, _entry, replacement);
        _entry = replacement;
        _layout = ++database.Layout;
    }
}
