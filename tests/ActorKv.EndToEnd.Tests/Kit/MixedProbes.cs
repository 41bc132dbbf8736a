using ActorKv.Testing.Comparison;

namespace ActorKv.EndToEnd.Tests.Kit;

/// <summary>Every family's random commands, among changes of database, transactions and watches.</summary>
internal sealed class MixedProbes(int seed)
{
    private readonly Dice _dice = new(seed);

    /// <summary>Ends outside a transaction, so that the connection can be used for other things.</summary>
    public List<Probe> Roll(int turns) => [.. Enumerable.Range(0, turns).SelectMany(_ => _dice.Between(0, 39) switch
    {
        0 => [Select()],
        < 4 => Transaction(),
        < 6 => [Watch(), .. Commands(0, 4), .. Transaction()],
        6 => [new(_dice.Pick("UNWATCH", "EXEC", "DISCARD", "PING"))],
        _ => Commands(1, 1),
    })];

    private Probe Select() => new("SELECT", _dice.Pick(0, 0, 0, 1, 15, 16));

    private Probe Watch() => new("WATCH", _dice.Some(1, 6, () => _dice.Key(_dice.Pick("string", "list", "hash", "set", "zset"))));

    private Probe[] Commands(int least, int most) =>
        [.. Enumerable.Range(0, _dice.Between(least, most))
            .SelectMany(_ => Guarded(_dice.Pick(Differential.AllSources).Roll(_dice)))];

    /// <summary>Redis's SORT fails if an earlier command left errno at ERANGE. Reading a score clears it.</summary>
    private static Probe[] Guarded(Probe probe) =>
        probe.Args[0] is "SORT" or "SORT_RO" ? [new("ZADD", "absent", "XX", 1, "m"), probe] : [probe];

    private Probe[] Transaction()
    {
        Probe[] onSession = _dice.OneIn(5) ? [_dice.Pick(Select(), new("PING"), new("UNWATCH"))] : [];
        Probe[] queued = [.. Commands(0, 2), .. onSession, .. Commands(0, 3)];
        Probe[] refused = _dice.OneIn(15) ? [_dice.Pick(Watch(), new("MULTI"), new("NOSUCH"))] : [];
        var exec = new Probe("EXEC")
        {
            Compared = reply =>
                reply with { Items = reply.Items?.Select((item, i) => item.IsError ? item : queued[i].Compared(item)).ToArray() },
        };
        return [new("MULTI"), .. queued, .. refused, _dice.OneIn(8) ? new("DISCARD") : exec];
    }
}
