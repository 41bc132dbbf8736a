namespace ActorKv.Keyspace.Hashes;

/// <summary>Removes the fields whose time has passed, so that no command ever sees one.</summary>
internal static class FieldExpiry
{
    /// <summary>The fields that go in one step, and so into one HDEL.</summary>
    private const int StepSize = 256;

    public static void RemoveAll(Cell cell)
    {
        int steps = int.MaxValue;
        Remove(cell, ref steps);
    }

    /// <summary>
    /// Takes one step if any field is due, and spends one of <paramref name="steps"/> on each further one. Returns the earliest
    /// time that is left, or <see cref="long.MaxValue"/>.
    /// </summary>
    public static long Remove(Cell cell, ref int steps)
    {
        Operation operation = cell.Database.Shard.Operation;
        var hash = new ExpiringHashValue(cell);
        for (bool isFirst = true; cell.Kind == ValueKind.ExpiringHash; isFirst = false)
        {
            long earliest = hash.Earliest;
            if (earliest >= operation.Now || operation.IsReplay || (!isFirst && --steps <= 0))
                return earliest;

            long changes = operation.Changes;
            List<byte[]> fields = hash.Expired(operation.Now, StepSize);
            foreach (byte[] field in fields)
                hash.Remove(field);
            operation.Changes = changes;
            operation.OnFieldsExpired(cell.Database.Number, cell.Key.Bytes, fields, wereLast: !cell.Exists);
        }

        return long.MaxValue;
    }
}
