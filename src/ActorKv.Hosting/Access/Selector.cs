using ActorKv.Commands;
using ActorKv.Resp;

namespace ActorKv.Hosting.Access;

/// <summary>Why access was denied. Where selectors differ, the latest in this order is reported.</summary>
internal enum Reason
{
    Command,
    Key,
    Auth,
    Channel,
}

/// <param name="At">The position of the key or the channel.</param>
internal readonly record struct Denial(Reason Reason, int At = 0);

/// <summary>One set of permissions. A request needs a single selector that allows its command, its keys and its channels.</summary>
internal sealed record Selector(CommandRules Commands, Patterns Keys, Patterns Channels)
{
    [ThreadStatic]
    private static List<int>? _keyPositions;

    public static Selector Open { get; } = new(CommandRules.All, Patterns.All, Patterns.All);

    public static Selector Closed { get; } = new(CommandRules.None, Patterns.None, Patterns.None);

    public IEnumerable<string> Words =>
        [.. Keys.AsKeyRules, .. Channels.IsAll ? Channels.AsChannelRules : Channels.AsChannelRules.Prepend("resetchannels"), .. Commands.Words];

    public Denial? Check(Command command, in Request request) =>
        !command.Has(Traits.NoAuth) && !Commands.Allow(command, request)
            ? new Denial(Reason.Command)
            : CheckKeys(command, request) ?? CheckChannels(command, request);

    private static Rights RightsFor(KeyUse use) =>
        ((use & KeyUse.Reveals) != 0 ? Rights.Read : Rights.None)
        | ((use & (KeyUse.Updates | KeyUse.Inserts | KeyUse.Deletes)) != 0 ? Rights.Write : Rights.None);

    private Denial? CheckKeys(Command command, in Request request)
    {
        if (Keys.IsAll)
            return null;

        (KeyUse first, KeyUse others) = KeyUses.Of(command, request);
        List<int> positions = _keyPositions ??= [];
        positions.Clear();
        if (first != KeyUse.NotKey)
            command.Keys.Find(request, positions);
        for (int i = 0; i < positions.Count; i++)
        {
            if (!Keys.Grant(request[positions[i]], RightsFor(i == 0 ? first : others)))
                return new Denial(Reason.Key, positions[i]);
        }

        return null;
    }

    private Denial? CheckChannels(Command command, in Request request)
    {
        int last = command.Name switch
        {
            "publish" or "spublish" => 1,
            "subscribe" or "ssubscribe" or "psubscribe" => request.Count - 1,
            _ => 0,
        };
        for (int at = 1; at <= last; at++)
        {
            if (!Channels.Grant(request[at], Rights.None, isPattern: command.Name == "psubscribe"))
                return new Denial(Reason.Channel, at);
        }

        return null;
    }
}
