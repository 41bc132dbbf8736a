using System.Runtime.CompilerServices;

namespace ActorKv.Keyspace.Tests;

public sealed class WatchesTests : IDisposable
{
    private readonly Shard _shard = new(2);

    public void Dispose() => _shard.Dispose();

    [Theory]
    [InlineData("set", true)]
    [InlineData("splice", true)]
    [InlineData("persist", true)]
    [InlineData("delete", true)]
    [InlineData("move", true)]
    [InlineData("expire", true)]
    [InlineData("sweep", true)]
    [InlineData("flush", true)]
    [InlineData("swap", true)]
    [InlineData("read", false)]
    [InlineData("set another key", false)]
    [InlineData("set in another database", false)]
    [InlineData("swap with itself", false)]
    public void Watchers_are_spent_only_by_a_change_to_their_key(string action, bool isSpent)
    {
        Open("k").Set(ValueKind.String, "v"u8, expiresAt: 10);
        Watcher[] watchers = [Watch("k"), Watch("k")];
        Cell other = Open("other");
        _shard.Operation.Now = action is "expire" or "sweep" ? 11 : 0;

        Action act = action switch
        {
            "set" => () => Open("k").Set(ValueKind.String, "v"u8, expiresAt: 10),
            "splice" => () => Open("k").Splice(ValueKind.String, 0, 1, 0),
            "persist" => () => Open("k").SetExpiry(Expiry.Never),
            "delete" => () => Open("k").Delete(),
            "move" => () => Open("k").MoveTo(ref other),
            "sweep" => () => _shard.Sweep(1),
            "flush" => _shard.Databases[0].Flush,
            "swap" => () => _shard.Databases[0].SwapWith(_shard.Databases[1]),
            "swap with itself" => () => _shard.Databases[0].SwapWith(_shard.Databases[0]),
            "set another key" => () => other.Set(ValueKind.String, "v"u8, Expiry.Never),
            "set in another database" => () => Open("k", 1).Set(ValueKind.String, "v"u8, Expiry.Never),
            _ => () => Open("k"),
        };
        act();

        Assert.All(watchers, watcher => Assert.Equal(isSpent, watcher.IsSpent));
    }

    [Fact]
    public void Absent_key_is_touched_only_when_it_appears()
    {
        Open("swapped in", 1).Set(ValueKind.String, "v"u8, Expiry.Never);
        (Watcher created, Watcher swappedIn, Watcher absent) = (Watch("created"), Watch("swapped in"), Watch("absent"));

        Open("created").Set(ValueKind.String, "v"u8, Expiry.Never);
        Open("absent").Delete();
        _shard.Databases[1].SwapWith(_shard.Databases[0]);
        _shard.Databases[0].Flush();

        Assert.Equal((true, true, false), (created.IsSpent, swappedIn.IsSpent, absent.IsSpent));
    }

    [Fact]
    public void Spent_watchers_are_let_go_and_live_ones_kept()
    {
        WeakReference spent = WatchAndSpend("left");
        List<Watcher> live = [];
        for (int i = 0; i < 1000; i++)
        {
            Open($"{i}").Set(ValueKind.String, "v"u8, Expiry.Never);
            live.Add(Watch($"{i}"));
            WatchAndSpend($"{i}");
        }

        GC.Collect();
        Assert.False(spent.IsAlive);
        Assert.DoesNotContain(live, watcher => watcher.IsSpent);
        _shard.Databases[0].Flush();
        Assert.All(live, watcher => Assert.True(watcher.IsSpent));
    }

    private Cell Open(string name, int database = 0) => _shard.Databases[database].Open(KeyspaceModel.KeyNamed(name));

    private Watcher Watch(string name)
    {
        var watcher = new Watcher();
        _shard.Databases[0].Watches.Add(KeyspaceModel.KeyNamed(name).Bytes, watcher);
        return watcher;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private WeakReference WatchAndSpend(string name)
    {
        Watcher watcher = Watch(name);
        watcher.Spend();
        return new WeakReference(watcher);
    }
}
