using ActorKv.Keyspace;
using ActorKv.Keyspace.Hashes;

namespace ActorKv.Commands.Keys;

/// <summary>
/// The patterns of SORT's BY and GET. <c>#</c> is the element itself. Otherwise the element takes the place of the first
/// star, which names a string, or with <c>-&gt;field</c> at the end a field of a hash.
/// </summary>
internal static class SortPattern
{
    /// <summary>False if the pattern names nothing, or a key of the wrong kind.</summary>
    public static bool TryLookUp(CommandContext context, int patternAt, byte[] element, out ReadOnlySpan<byte> value)
    {
        ReadOnlySpan<byte> pattern = context.Args[patternAt];
        value = element;
        int star = pattern.IndexOf((byte)'*');
        if (star < 0 || pattern.Length > Array.MaxLength - element.Length)
            return pattern is [(byte)'#'];

        ReadOnlySpan<byte> suffix = pattern[(star + 1)..];
        int arrow = suffix.IndexOf("->"u8);
        ReadOnlySpan<byte> field = arrow < 0 ? default : suffix[(arrow + 2)..];
        byte[] name = [.. pattern[..star], .. element, .. field.IsEmpty ? suffix : suffix[..arrow]];

        Cell cell = context.AsRead(context.Open(new Key(name), context.Database));
        if (!field.IsEmpty)
            return cell.Kind is ValueKind.Hash or ValueKind.ExpiringHash && new HashValue(cell).TryGet(field, out value);
        value = cell.Bytes;
        return cell.Kind == ValueKind.String;
    }
}
