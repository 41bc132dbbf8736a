using ActorKv.Keyspace.Hashes;
using ActorKv.Keyspace.Tables;

namespace ActorKv.Keyspace;

/// <summary>One numbered database's part on one shard.</summary>
internal sealed class Database(Shard shard, int number)
{
    private const long FreedInPlaceBytes = 4 << 20;

    public Shard Shard => shard;

    public int Number => number;

    /// <summary>Null until the first key arrives.</summary>
    public KeyTable? Table { get; private set; }

    public Watches Watches { get; } = new();

    /// <summary>Where a cell's key really is, though the cell may be a copy.</summary>
    public Database Home => shard.Original?.Databases[number] ?? this;

    /// <summary>Rises whenever an entry comes, goes or moves, which tells a <see cref="Cell"/> to look again.</summary>
    public long Layout { get; set; }

    public long Count => Table?.Index.Count ?? 0;

    /// <summary>The key's cell. A key or a field whose time has passed is removed first.</summary>
    public Cell Open(in Key key)
    {
        uint hash = Key.TableHash(key.Hash);
        Entry entry = Find(hash, key.Bytes);
        if (entry.Exists && HasExpired(entry))
        {
            if (!shard.Operation.KeepsExpired)
                Expire(hash, entry);
            entry = default;
        }
        else if (entry.Exists && entry.Kind == ValueKind.ExpiringHash)
        {
            if (!shard.Operation.KeepsExpired)
                entry = ExpireFields(key, entry);
            else if (new ExpiringHashValue(new Cell(this, key, entry)).Earliest < shard.Operation.Now)
                return CopyWithoutExpiredFields(new Cell(this, key, entry));
        }

        return new Cell(this, key, entry);
    }

    public Entry Find(uint hash, ReadOnlySpan<byte> key) => Table is { } table ? table.Find(hash, key) : default;

    /// <summary>The first of two steps that bring a key into the cache while other commands run.</summary>
    public void PrefetchSlot(ulong hash) => Table?.Index.SegmentOf(Key.TableHash(hash)).PrefetchSlot(Key.TableHash(hash));

    public void PrefetchEntry(ulong hash) => Table?.Index.SegmentOf(Key.TableHash(hash)).PrefetchEntry(Key.TableHash(hash));

    public bool HasExpired(Entry entry) => entry.HasExpired(shard.Operation.Now) && !shard.Operation.IsReplay;

    /// <summary>
    /// Adds about <paramref name="count"/> entries from a cursor, expired ones too, and returns the next cursor.
    /// A walk starts at 0, ends at <see cref="EntryIndex.End"/>, and meets each key that stayed throughout exactly once.
    /// </summary>
    public long Scan(long cursor, int count, List<Entry> found) => Table?.Index.Collect(cursor, count, found) ?? EntryIndex.End;

    /// <summary>Removes an entry whose time has passed, unless such entries are kept. Other entries stay valid.</summary>
    public void Expire(Entry entry)
    {
        if (!shard.Operation.KeepsExpired)
            Expire(Key.TableHash(Key.HashOf(entry.Key)), entry);
    }

    public void Flush()
    {
        Watches.TouchKeysIn(Table);
        shard.Operation.Listener?.ChangingAll(number);
        shard.Tap?.ChangingAll(number);
        shard.Operation.Changes += Count;
        DropTable();
    }

    public void SwapWith(Database other)
    {
        if (other == this)
            return;
        foreach (Database database in (ReadOnlySpan<Database>)[this, other])
        {
            database.Watches.TouchKeysIn(Table);
            database.Watches.TouchKeysIn(other.Table);
            database.Layout++;
            shard.Operation.Listener?.ChangingAll(database.Number);
        }

        (Table, other.Table) = (other.Table, Table);
    }

    public bool NeedsSweep(long now) => Table is { } table && (table.Sweep.IsDue(now) || table.Index.Count == 0);

    /// <summary>Spends up to <paramref name="segments"/> on expired keys. True if that was not enough.</summary>
    public bool Sweep(ref int segments)
    {
        if (Table is not { } table || shard.Operation.IsReplay || shard.Operation.KeepsExpired)
            return false;

        List<Slot> expired = [];
        while (table.Sweep.IsDue(shard.Operation.Now) && table.Sweep.Advance(table, shard.Operation.Now, expired))
        {
            foreach (Slot slot in expired)
            {
                if (HasExpired(slot.Entry))
                    Expire(slot.Hash, slot.Entry);
                else
                    table.Expect(slot.Hash,
                        FieldExpiry.Remove(new Cell(this, new Key(slot.Entry.Key.ToArray()), slot.Entry), ref segments));
            }

            expired.Clear();
            if (--segments <= 0)
                return true;
        }

        if (table.Index.Count == 0)
            DropTable();
        return false;
    }

    /// <summary>Must come before every change to a key: an unsaved entry goes to the snapshot, and watchers are told.</summary>
    public KeyTable BeforeChange(ReadOnlySpan<byte> key, Entry entry)
    {
        KeyTable table = Table ??= new KeyTable();
        shard.Unsettle(table);
        if (table.Walk is { } walk && entry.Exists)
            walk.Save(entry);
        Watches.Touch(key);
        shard.Operation.Listener?.Changing(number, key);
        shard.Tap?.Changing(number, key);
        return table;
    }

    public void Remove(uint hash, Entry entry)
    {
        KeyTable table = BeforeChange(entry.Key, entry);
        table.NoteExpiry(hash, entry.ExpiresAt, Expiry.Never);
        if (entry.Kind == ValueKind.ExpiringHash)
            table.NoteFieldExpiry(hash, hadTimes: true, default);
        table.ReleaseLarge(entry);
        table.Exchange(hash, entry, default);
        Layout++;
    }

    /// <summary>Frees a table that no database and no snapshot uses; a large one off the shard's thread.</summary>
    public static void Discard(KeyTable table)
    {
        if (table.Arena.BytesInUse <= FreedInPlaceBytes)
            table.Dispose();
        else
            ThreadPool.QueueUserWorkItem(static unused => unused.Dispose(), table, preferLocal: false);
    }

    private void Expire(uint hash, Entry entry)
    {
        shard.Operation.OnExpired(number, entry.Key);
        Remove(hash, entry);
    }

    private Entry ExpireFields(in Key key, Entry entry)
    {
        long layout = Layout;
        FieldExpiry.RemoveAll(new Cell(this, key, entry));
        return layout == Layout ? entry : Find(Key.TableHash(key.Hash), key.Bytes);
    }

    private Cell CopyWithoutExpiredFields(Cell original)
    {
        Shard scratch = shard.Scratch;
        scratch.Operation.Now = shard.Operation.Now;
        Cell copy = scratch.Databases[number].Open(original.Key);
        ValueLoader.Copy(ref original, ref copy);
        return scratch.Databases[number].Open(original.Key);
    }

    private void DropTable()
    {
        if (Table is not null)
            shard.Forget(Table);
        if (Table?.Walk is { } walk)
            walk.OwnsTable = true;
        else if (Table is { } table)
            Discard(table);
        Table = null;
        Layout++;
    }
}
