namespace ActorKv.Resp;

/// <summary>
/// Redis's patterns: <c>*</c>, <c>?</c>, <c>[a-z]</c>, <c>[^a]</c> and <c>\</c>. Time is pattern length times text length.
/// </summary>
internal static class Glob
{
    public static bool Matches(ReadOnlySpan<byte> pattern, ReadOnlySpan<byte> text)
    {
        // In Redis only the lone star, which its callers special-case, matches an empty text.
        if (text.IsEmpty)
            return pattern is [] or [(byte)'*'];

        int at = 0;
        int afterStar = -1;
        int starEnd = 0;
        for (int position = 0; position < text.Length;)
        {
            if (at < pattern.Length && pattern[at] == '*')
                (afterStar, starEnd) = (++at, position);
            else if (at < pattern.Length && MatchesOne(pattern, ref at, text[position]))
                position++;
            else if (afterStar >= 0)
                (at, position) = (afterStar, ++starEnd);
            else
                return false;
        }

        return !pattern[at..].ContainsAnyExcept((byte)'*');
    }

    private static bool MatchesOne(ReadOnlySpan<byte> pattern, ref int at, byte value)
    {
        byte token = pattern[at++];
        if (token == '[')
            return MatchesClass(pattern, ref at, value);
        if (token == '\\' && at < pattern.Length)
            return pattern[at++] == value;
        return token == '?' || token == value;
    }

    private static bool MatchesClass(ReadOnlySpan<byte> pattern, ref int at, byte value)
    {
        bool negated = at < pattern.Length && pattern[at] == '^';
        if (negated)
            at++;

        bool found = false;
        while (at < pattern.Length)
        {
            byte token = pattern[at++];
            if (token == '\\' && at < pattern.Length)
            {
                found |= pattern[at++] == value;
            }
            else if (token == ']')
            {
                break;
            }
            else if (at + 1 < pattern.Length && pattern[at] == '-')
            {
                (sbyte first, sbyte last) = ((sbyte)token, (sbyte)pattern[at + 1]);
                found |= (sbyte)value >= Math.Min(first, last) && (sbyte)value <= Math.Max(first, last);
                at += 2;
            }
            else
            {
                found |= token == value;
            }
        }

        return found != negated;
    }
}
