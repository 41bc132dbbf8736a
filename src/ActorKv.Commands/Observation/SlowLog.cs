using System.Text;
using ActorKv.Resp;

namespace ActorKv.Commands.Observation;

internal sealed record SlowCommand(
    long Id, long UnixSeconds, long Microseconds, List<string> Words, string Address, string ClientName);

/// <summary>The latest commands that took long. Any thread may use it.</summary>
internal sealed class SlowLog
{
    private const int MostWords = 32;
    private const int LongestWord = 128;

    private readonly Lock _gate = new();
    private readonly Queue<SlowCommand> _entries = new();
    private long _nextId;

    public int Count => _entries.Count;

    public void Add(Command command, in Request request, Session session, long unixSeconds, long microseconds, long mostEntries)
    {
        int shown = request.Count > MostWords ? MostWords - 1 : request.Count;
        List<string> words = [];
        for (int at = 0; at < shown; at++)
            words.Add(Shorten(Redaction.Shown(command, request, at)));
        if (shown < request.Count)
            words.Add($"... ({request.Count - shown} more arguments)");

        lock (_gate)
        {
            _entries.Enqueue(new SlowCommand(_nextId++, unixSeconds, microseconds, words, session.Address, session.Name));
            Trim(mostEntries);
        }
    }

    /// <summary>Newest first.</summary>
    public List<SlowCommand> Latest(int count)
    {
        lock (_gate)
            return [.. _entries.Reverse().Take(count)];
    }

    public void Trim(long mostEntries)
    {
        lock (_gate)
        {
            while (_entries.Count > mostEntries)
                _entries.Dequeue();
        }
    }

    private static string Shorten(ReadOnlySpan<byte> word) => word.Length <= LongestWord
        ? Encoding.Latin1.GetString(word)
        : $"{Encoding.Latin1.GetString(word[..LongestWord])}... ({word.Length - LongestWord} more bytes)";
}
