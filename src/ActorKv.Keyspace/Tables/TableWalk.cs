namespace ActorKv.Keyspace.Tables;

/// <summary>A snapshot's way through one table. It remembers the database number that the table had at the cut.</summary>
internal sealed class TableWalk(KeyTable table, int database, uint version, ISnapshotSink sink)
{
    private long _cursor;

    /// <summary>The table was flushed, and lives on only for this walk.</summary>
    public bool OwnsTable { get; set; }

    /// <summary>Sends the entry to the snapshot, unless it is newer than the cut or was sent before.</summary>
    public void Save(Entry entry)
    {
        if (entry.Version == version)
            return;
        entry.Stamp(version, entry.Usage);
        if (entry.IsLarge)
        {
            LargeCollection large = table.LargeOf(entry);
            sink.Write(new FrozenValue(database, entry.Key.ToArray(), entry.Kind, entry.ExpiresAt, large.Count, large.Freeze()));
            return;
        }

        sink.Write(new StoredValue
        {
            Database = database,
            Key = entry.Key,
            Kind = entry.Kind,
            ExpiresAt = entry.ExpiresAt,
            Bytes = entry.Value,
            Count = entry.Count,
        });
    }

    /// <summary>Saves about <paramref name="count"/> more entries. False once the table is done.</summary>
    public bool Advance(int count, List<Entry> scratch)
    {
        scratch.Clear();
        _cursor = table.Index.Collect(_cursor, count, scratch);
        foreach (Entry entry in scratch)
            Save(entry);
        return _cursor < EntryIndex.End;
    }

    public void End()
    {
        table.Walk = null;
        if (OwnsTable)
            Database.Discard(table);
    }
}
