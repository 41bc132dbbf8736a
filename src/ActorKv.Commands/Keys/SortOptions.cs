using ActorKv.Commands.Routing;
using ActorKv.Resp;

namespace ActorKv.Commands.Keys;

/// <summary>The arguments of SORT. A position of 0 means that the option is absent.</summary>
internal sealed class SortOptions
{
    private readonly long _offset;
    private readonly long _limit = -1;

    public SortOptions(CommandContext context)
    {
        Request args = context.Args;
        bool mayLookUp = context.Caller?.MayReadAnyKey(context.Command, args) != false;
        for (int at = 2; at < args.Count; at++)
        {
            int following = args.Count - 1 - at;
            if (following >= 1 && (args.Is(at, "GET"u8) || (args.Is(at, "BY"u8) && args[at + 1].Contains((byte)'*'))))
                CheckLookUp(context, at, mayLookUp);
            if (args.Is(at, "ASC"u8) || args.Is(at, "DESC"u8))
                Descending = args.Is(at, "DESC"u8);
            else if (args.Is(at, "ALPHA"u8))
                ByText = true;
            else if (following >= 2 && args.Is(at, "LIMIT"u8))
            {
                _offset = context.Integer(++at);
                _limit = context.Integer(++at);
            }
            else if (following >= 1 && args.Is(at, "STORE"u8) && context.Command.Has(Write))
                StoreAt = ++at;
            else if (following >= 1 && args.Is(at, "GET"u8))
                GetsAt.Add(++at);
            else if (following >= 1 && args.Is(at, "BY"u8))
                KeepsOrder |= !args[WeightsAt = ++at].Contains((byte)'*');
            else
                throw new CommandException(Errors.Syntax);
        }
    }

    public bool Descending { get; }

    public bool ByText { get; private set; }

    /// <summary>A BY pattern had no star, which asks for no sorting.</summary>
    public bool KeepsOrder { get; private set; }

    public int WeightsAt { get; private set; }

    public int StoreAt { get; }

    public List<int> GetsAt { get; } = [];

    /// <summary>The position of the last STORE's key, in a request that has not been checked.</summary>
    public static int FindStoreKey(Request args)
    {
        int found = 0;
        for (int at = 2; at + 1 < args.Count; at++)
        {
            if (args.Is(at, "STORE"u8))
                found = ++at;
            else if (args.Is(at, "LIMIT"u8))
                at += 2;
            else if (args.Is(at, "BY"u8) || args.Is(at, "GET"u8))
                at++;
        }

        return found;
    }

    public void SortByOwnText()
    {
        KeepsOrder = false;
        ByText = true;
        WeightsAt = 0;
    }

    /// <summary>The part of so many elements that LIMIT leaves.</summary>
    public (long Start, long Length) Window(long count)
    {
        long start = Math.Clamp(_offset, 0, count);
        return (start, _limit < 0 ? count - start : Math.Min(_limit, count - start));
    }

    private static void CheckLookUp(CommandContext context, int at, bool isPermitted)
    {
        Request args = context.Args;
        bool leavesSlot = context.Shared.HasSlots && !context.IsReplay
            && args[at + 1] is not [(byte)'#'] && !HashSlot.Confines(args[at + 1], args[1]);
        string? cause = leavesSlot ? "in Cluster mode when keys formed by the pattern may be in different slots"
            : isPermitted ? null
            : "due to insufficient ACL permissions";
        if (cause is not null)
            throw new CommandException($"ERR {args.Text(at).ToUpperInvariant()} option of SORT denied {cause}.");
    }
}
