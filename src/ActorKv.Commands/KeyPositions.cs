using ActorKv.Resp;

namespace ActorKv.Commands;

/// <summary>A word that one key follows, or as many keys as half of the remaining arguments.</summary>
internal sealed record KeyKeyword(string Word, int SearchFrom, bool TakesHalfOfRest = false);

/// <summary>
/// Which arguments are keys: a range, whose last position counts from the end if negative, and then as many as the
/// argument at <paramref name="CountAt"/> says. A position of 0 means that there is no such part.
/// </summary>
internal readonly record struct KeyPositions(int First, int Last, int Step, int CountAt = 0)
{
    public static KeyPositions NoKeys => default;

    public static KeyPositions OneKey => new(1, 1, 1);

    public static KeyPositions TwoKeys => new(1, 2, 1);

    public static KeyPositions AllKeys => new(1, -1, 1);

    /// <summary>For a command with one more key among its options: gives that key's position, or 0.</summary>
    public Func<Request, int>? InOptions { get; init; }

    /// <summary>For a command whose keys follow its options: gives where they are.</summary>
    public Func<Request, (int First, int Count)>? AfterOptions { get; init; }

    /// <summary>How clients can find the keys among the options. Without it, COMMAND calls their place unknown.</summary>
    public KeyKeyword[]? Keywords { get; init; }

    /// <summary>The range alone does not give all the keys. COMMAND shows this as <c>movablekeys</c>.</summary>
    public bool IsMovable => CountAt != 0 || InOptions is not null || AfterOptions is not null;

    public bool IsSingle => First > 0 && First == Last && !IsMovable;

    public static KeyPositions CountedKeys(int countAt) => new(0, 0, 0, countAt);

    /// <summary>False if the request must count its keys, and counts none or more than follow.</summary>
    public bool HasValidCount(in Request request) =>
        CountAt == 0 || (Numbers.TryParseInteger(request[CountAt], out long count) && count > 0 && count < request.Count - CountAt);

    /// <summary>A count that is wrong gives the keys that are there; the handler reports it.</summary>
    public void Find(in Request request, List<int> positions)
    {
        int last = Last < 0 ? request.Count + Last : Math.Min(Last, request.Count - 1);
        for (int at = First; at > 0 && at <= last; at += Step)
            positions.Add(at);
        if (InOptions?.Invoke(request) is > 0 and int named)
            positions.Add(named);
        (int first, int following) = AfterOptions?.Invoke(request) ?? default;
        for (int at = first; at < first + following; at++)
            positions.Add(at);

        if (CountAt == 0 || !Numbers.TryParseInteger(request[CountAt], out long count))
            return;
        for (int at = CountAt + 1; at < request.Count && at - CountAt <= count; at++)
            positions.Add(at);
    }
}
