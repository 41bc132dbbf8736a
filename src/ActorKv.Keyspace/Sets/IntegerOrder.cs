namespace ActorKv.Keyspace.Sets;

/// <summary>Keeps the integers of a packed run ascending, comparing them as text. Other members may lie anywhere.</summary>
internal static class IntegerOrder
{
    private const int MostDigits = 19;

    /// <summary>Digits with no leading zero, after an optional minus sign.</summary>
    public static bool IsInteger(ReadOnlySpan<byte> member)
    {
        ReadOnlySpan<byte> digits = IsNegative(member) ? member[1..] : member;
        return digits is [] or [(byte)'0', ..]
            ? member is [(byte)'0']
            : digits.Length <= MostDigits && !digits.ContainsAnyExceptInRange((byte)'0', (byte)'9');
    }

    /// <summary>The offset of the first greater integer, or the run's length.</summary>
    public static int PlaceOf(ReadOnlySpan<byte> run, ReadOnlySpan<byte> integer)
    {
        for (int offset = 0; offset < run.Length;)
        {
            int start = offset;
            ReadOnlySpan<byte> member = Pack.Read(run, ref offset);
            if (Compare(member, integer) > 0 && IsInteger(member))
                return start;
        }

        return run.Length;
    }

    /// <summary>Whether the run's integers ascend. If so, also counts its other members.</summary>
    public static bool Ascends(ReadOnlySpan<byte> run, out int others)
    {
        others = 0;
        ReadOnlySpan<byte> previous = default;
        for (int offset = 0; offset < run.Length;)
        {
            ReadOnlySpan<byte> member = Pack.Read(run, ref offset);
            if (!IsInteger(member))
                others++;
            else if (previous.IsEmpty || Compare(previous, member) < 0)
                previous = member;
            else
                return false;
        }

        return true;
    }

    private static bool IsNegative(ReadOnlySpan<byte> text) => text is [(byte)'-', ..];

    private static int Compare(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right)
    {
        int sign = IsNegative(left) ? -1 : 1;
        if (IsNegative(left) != IsNegative(right))
            return sign;
        return sign * (left.Length != right.Length ? left.Length - right.Length : left.SequenceCompareTo(right));
    }
}
