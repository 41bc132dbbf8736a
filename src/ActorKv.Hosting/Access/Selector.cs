using ActorKv.Commands;
using ActorKv.Commands.Messaging;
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

    private static Rights RightsFor(KeyFlags flags) =>
        ((flags & KeyFlags.Reveals) != 0 ? Rights.Read : Rights.None)
        | ((flags & (KeyFlags.Updates | KeyFlags.Inserts | KeyFlags.Deletes)) != 0 ? Rights.Write : Rights.None);

    private Denial? CheckKeys(Command command, in Request request)
    {
        if (Keys.IsAll)
            return null;

        KeyFlags first = command.FirstKeyFlags(request);
        List<int> positions = _keyPositions ??= [];
        positions.Clear();
        command.Keys.Find(request, positions);
        for (int i = 0; i < positions.Count; i++)
        {
            if (!Keys.Grant(request[positions[i]], RightsFor(i == 0 ? first : command.OtherKeyFlags)))
                return new Denial(Reason.Key, positions[i]);
        }

        return null;
    }

    private Denial? CheckChannels(Command command, in Request request)
    {
        if (command.Channels is not { } channels)
            return null;

        int last = channels.Positions.IsSingle ? 1 : request.Count - 1;
        for (int at = 1; at <= last; at++)
        {
            if (!Channels.Grant(request[at], Rights.None, isPattern: channels.Kind == TopicKind.Pattern))
                return new Denial(Reason.Channel, at);
        }

        return null;
    }
}
