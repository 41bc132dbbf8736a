using System.Text;

namespace ActorKv.Resp;

/// <summary>Writes a request as a client sends it: an array of bulk strings.</summary>
internal static class RequestEncoder
{
    /// <summary>The words are bytes as Latin-1 text.</summary>
    public static ReadOnlyMemory<byte> Encode(string[] words) => Encode(words, static word => Encoding.Latin1.GetBytes(word));

    public static ReadOnlyMemory<byte> Encode<T>(IList<T> words, Func<T, ReadOnlySpan<byte>> bytesOf)
    {
        var request = new ByteBuffer();
        TryAppend(request, words, bytesOf, long.MaxValue);
        return request.Memory;
    }

    /// <summary>False, with the request cut short, if a word would take the buffer past its most bytes.</summary>
    public static bool TryAppend<T>(ByteBuffer buffer, IList<T> words, Func<T, ReadOnlySpan<byte>> bytesOf, long mostBytes)
    {
        int count = words.Count;
        buffer.WriteArrayHeader(count);
        for (int at = 0; at < count; at++)
        {
            ReadOnlySpan<byte> word = bytesOf(words[at]);
            if (word.Length > mostBytes - buffer.Length)
                return false;
            buffer.WriteBulk(word);
        }

        return true;
    }
}
