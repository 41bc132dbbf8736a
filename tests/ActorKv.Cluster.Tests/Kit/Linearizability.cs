namespace ActorKv.Cluster.Tests.Kit;

/// <summary>
/// Decides whether one server, running each operation at some instant between its request and its reply, could have given
/// the replies that the clients got.
/// </summary>
/// <remarks>
/// In general that takes a search through the possible orders. Here no search is needed, because the lists only grow and their
/// values are unique. A list's final content is the order of the pushes that took effect, and a read belongs between the push
/// that it saw and the next. So there is one candidate, apart from the order of reads that saw the same value, and it remains to
/// see that it puts nothing before an operation that was over when it began. A history is linearizable if each key's part is.
/// </remarks>
internal static class Linearizability
{
    /// <summary>Describes one violation for each key that has any.</summary>
    /// <param name="history">Leaves out the requests that were refused, which must have had no effect.</param>
    /// <param name="lists">What each key held after the last request had been sent and the last reply had come.</param>
    public static List<string> Violations(IEnumerable<Operation> history, IReadOnlyDictionary<string, string[]> lists)
    {
        ILookup<string, Operation> byKey = history.ToLookup(operation => operation.Key);
        return [.. lists.Select(list => Violation([.. byKey[list.Key]], list.Value)).OfType<string>()];
    }

    private static string Violation(List<Operation> history, string[] list)
    {
        HashSet<string> offered = [.. history.Where(operation => operation is not Read).Select(push => push.Value)];
        Dictionary<string, int> lengthAfter = [];
        foreach (string value in list)
        {
            if (!offered.Contains(value))
                return $"The value {value} is there, though its push was refused or never sent.";
            if (!lengthAfter.TryAdd(value, lengthAfter.Count + 1))
                return $"The value {value} is there twice.";
        }

        List<(int Place, Operation Operation)> order = [];
        foreach (Operation operation in history)
        {
            int length = operation.Value is null ? 0 : lengthAfter.GetValueOrDefault(operation.Value, -1);
            if (operation is Push push && push.Length != length)
                return $"An acknowledged write is not where its reply said: {push}";
            if (operation is Read && length < 0)
                return $"A read saw a value that did not last: {operation}";
            if (length >= 0)
                order.Add(((2 * length) + (operation is Read ? 1 : 0), operation));
        }

        return AgainstTime(order.OrderBy(each => (each.Place, each.Operation.SentAt)).Select(each => each.Operation));
    }

    private static string AgainstTime(IEnumerable<Operation> order)
    {
        Operation lastSent = null;
        foreach (Operation operation in order)
        {
            if (operation.AnsweredAt < lastSent?.SentAt)
                return $"{lastSent} must have run before {operation}, which had been answered before it was sent.";
            if (lastSent is null || operation.SentAt > lastSent.SentAt)
                lastSent = operation;
        }

        return null;
    }
}
