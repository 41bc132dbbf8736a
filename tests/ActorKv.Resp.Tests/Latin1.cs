using System.Text;

namespace ActorKv.Resp.Tests;

internal static class Latin1
{
    public static byte[] Bytes(string text) => Encoding.Latin1.GetBytes(text);

    public static string Text(ReadOnlySpan<byte> bytes) => Encoding.Latin1.GetString(bytes);

    /// <summary>Up to <paramref name="most"/> of the pieces, in a row.</summary>
    public static string Jumble(this Random random, int most, params string[] pieces) =>
        string.Concat(random.GetItems(pieces, random.Next(most + 1)));
}
