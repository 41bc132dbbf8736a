using System.Text;
using ActorKv.Storage.Repair;

namespace ActorKv.Server.Tools;

/// <summary>Makes what clients wrote safe to print.</summary>
internal static class Display
{
    /// <summary>Printable ASCII, with the escapes that redis-cli reads between double quotes.</summary>
    public static string Escape(ReadOnlySpan<byte> bytes)
    {
        var text = new StringBuilder(bytes.Length);
        foreach (byte letter in bytes)
        {
            _ = letter switch
            {
                (byte)'\\' or (byte)'"' => text.Append('\\').Append((char)letter),
                (byte)'\n' => text.Append("\\n"),
                (byte)'\r' => text.Append("\\r"),
                (byte)'\t' => text.Append("\\t"),
                >= 0x20 and < 0x7F => text.Append((char)letter),
                _ => text.Append($"\\x{letter:x2}"),
            };
        }

        return text.ToString();
    }

    /// <summary>Escaped text as one word.</summary>
    public static string Quote(string escaped) =>
        escaped.Length == 0 || escaped.AsSpan().ContainsAny(" \\'") ? $"\"{escaped}\"" : escaped;

    /// <summary>A message, which may hold names from a file, without control characters.</summary>
    public static string Safe(string message) =>
        string.Concat(message.Select(letter => char.IsControl(letter) ? $"\\x{(int)letter:x2}" : $"{letter}"));

    public static string Count(long count, string noun) => Wording.Count(count, noun);
}
