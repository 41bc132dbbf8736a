using System.Diagnostics;

namespace ActorKv.EndToEnd.Tests.Disks;

/// <summary>One write, with the timestamps of its request and of its replies; <see cref="long.MaxValue"/> means never.</summary>
internal sealed record NumberedWrite(long SentAt)
{
    public long AcknowledgedAt { get; set; } = long.MaxValue;

    /// <summary>When WAITAOF said that it was synced.</summary>
    public long ConfirmedAt { get; set; } = long.MaxValue;
}

/// <summary>
/// A client whose write number N adds N to one of its keys, or to several in a transaction. The sum of the keys then names
/// the last write, and a write that is missing, repeated or half done leaves values that no prefix gives.
/// </summary>
internal sealed class NumberedWriter(int id)
{
    private const int KeyCount = 64;

    private readonly string[] _keys = [.. Enumerable.Range(0, KeyCount).Select(slot => $"writer{id}:{slot}")];
    private readonly long[] _values = new long[KeyCount];
    private readonly List<NumberedWrite> _writes = [];
    private long _recovered;

    public long RecoveredSum => _values.Sum();

    public long[] Read(IRespServer node) =>
        [.. node.Must("MGET", _keys).Items!.Select(value => value.IsNull ? 0 : value.Integer)];

    /// <summary>Sends a pipeline of writes. False if the node refused one.</summary>
    public bool Write(RespConnection node, int count, bool confirm)
    {
        List<string[]>[] requests = [.. Enumerable.Range(1, count).Select(next => Commands(_recovered + _writes.Count + next))];
        NumberedWrite[] writes = [.. requests.Select(_ => new NumberedWrite(Stopwatch.GetTimestamp()))];
        _writes.AddRange(writes);
        node.Socket.Send(RespServerExtensions.Encode(requests.SelectMany(commands => commands)));
        foreach ((List<string[]> commands, NumberedWrite write) in requests.Zip(writes))
        {
            if (commands.Select(_ => node.Read()).Any(reply => reply.IsError || reply.Items?.Any(item => item.IsError) == true))
                return false;
            write.AcknowledgedAt = Stopwatch.GetTimestamp();
        }

        if (confirm && node.Must("WAITAOF", 1, 0, 0).Items![0].Integer == 1)
            writes[^1].ConfirmedAt = Stopwatch.GetTimestamp();
        return true;
    }

    /// <summary>Checks that the node holds a prefix of this client's writes, and carries on from its end.</summary>
    public (List<NumberedWrite> Kept, List<NumberedWrite> Lost) Recover(IRespServer node)
    {
        long[] found = Read(node);
        int kept = 0;
        for (long missing = found.Sum() - RecoveredSum; missing > 0 && kept < _writes.Count; kept++)
        {
            foreach (int slot in Slots(++_recovered))
            {
                _values[slot] += _recovered;
                missing -= _recovered;
            }
        }

        Assert.True(found.SequenceEqual(_values),
            $"Writer {id}'s keys are not a prefix of its writes; the nearest ends at {_recovered}.");
        (List<NumberedWrite>, List<NumberedWrite>) outcome = (_writes[..kept], _writes[kept..]);
        _writes.Clear();
        return outcome;
    }

    private static int[] Slots(long number) =>
        [.. Enumerable.Range(0, number % 3 == 0 ? 6 : 1).Select(step => (int)((number + (step * 11)) % KeyCount))];

    private List<string[]> Commands(long number)
    {
        List<string[]> additions = [.. Slots(number).Select(slot => new[] { "INCRBY", _keys[slot], $"{number}" })];
        return additions.Count == 1 ? additions : [["MULTI"], .. additions, ["EXEC"]];
    }
}
