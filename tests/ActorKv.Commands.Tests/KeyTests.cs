using ActorKv.Keyspace;
using ActorKv.Resp;
using ActorKv.Testing.Comparison;

namespace ActorKv.Commands.Tests;

public sealed class KeyTests : IDisposable
{
    private readonly LocalServer _server = new([.. DataCommands.Groups]);

    public void Dispose() => _server.Dispose();

    [Fact]
    public void Key_commands_behave_as_in_Redis() => FamilyComparison.Run(new KeyProbes(), seed: 1);

    [Fact]
    public void Sort_behaves_as_in_Redis() => FamilyComparison.Run(new SortProbes(), seed: 1);

    [Fact]
    public void Scan_gives_each_lasting_key_once_while_others_come_and_go()
    {
        string[] lasting = Fill("lasting", 3000);
        List<string> seen = [];
        int calls = 0;
        for (string cursor = "0"; calls == 0 || cursor != "0"; calls++)
        {
            Reply reply = _server.Must("SCAN", cursor, "MATCH", "lasting*", "COUNT", 50);
            cursor = reply.Items[0].Text;
            seen.AddRange(reply.Items[1].Texts);
            _server.Must("DEL", Fill($"passing{calls}", 60)[..20].AsEnumerable());
        }

        Assert.Equal(lasting.Order(), seen.Order());
        Assert.InRange(calls, 60, 1000);
    }

    [Theory]
    [InlineData("12884901888")]
    [InlineData("18446744073709551615")]
    public void Cursor_past_the_last_shard_ends_the_scan(string cursor)
    {
        Fill("k", 20);
        Assert.Equal("*[$0, *[]]", _server.Must("SCAN", cursor).ToString());
    }

    [Fact]
    public void Keys_and_DBSIZE_cover_every_shard_of_the_selected_database()
    {
        Fill("other", 5);
        _server.Must("SELECT", 3);
        Assert.Equal(Fill("k", 2000).Order(), _server.Must("KEYS", "*").Texts.Order());
        Assert.Equal(2000, _server.Must("DBSIZE").Integer);
    }

    [Fact]
    public void Random_key_reaches_every_key()
    {
        string[] keys = Fill("k", 100);
        Assert.Equal(keys.Order(), Enumerable.Range(0, 10_000).Select(_ => _server.Must("RANDOMKEY").Text).Distinct().Order());
    }

    [Theory]
    [InlineData("RENAME k:0 new", 1)]
    [InlineData("RENAME k:0 k:0", 0)]
    [InlineData("MOVE k:0 1", 1)]
    [InlineData("COPY k:0 k:1 REPLACE", 1)]
    [InlineData("DEL k:0 k:1 k:0", 2)]
    [InlineData("SWAPDB 0 1", 1)]
    [InlineData("FLUSHALL", 3)]
    public void Changes_count_as_in_Redis(string command, long changes)
    {
        Fill("k", 3);
        _server.Context.Changes = 0;
        _server.Must(command.Split(' ').AsEnumerable());
        Assert.Equal(changes, _server.Context.Changes);
    }

    [Theory]
    [InlineData("nosort")]
    [InlineData("absent:*")]
    public void Stored_sort_of_a_set_does_not_depend_on_the_order_of_its_members(string pattern)
    {
        _server.Must("SADD", "set", "b", "c", "a");
        _server.Must("SORT", "set", "BY", pattern, "ALPHA", "STORE", "list");
        Assert.Equal(["a", "b", "c"], _server.Must("LRANGE", "list", 0, -1).Texts);
    }

    [Fact]
    public void Sort_reads_its_patterns_before_it_replaces_the_target()
    {
        _server.Must("RPUSH", "list", 1, 1);
        _server.Must("SET", "k:1", "old");
        _server.Must("SORT", "list", "GET", "k:*", "STORE", "k:1");
        Assert.Equal(["old", "old"], _server.Must("LRANGE", "k:1", 0, -1).Texts);
    }

    [Fact]
    public void Stored_sort_is_logged_as_its_result()
    {
        _server.Must("RPUSH", "list", 2, 1);
        _server.Must("SORT", "list", "STORE", "target");
        _server.Must("SORT", "list", "DESC", "STORE", "target");
        _server.Must("SORT", "absent", "STORE", "target");
        _server.Must("SORT", "absent", "STORE", "target");
        Assert.Equal(
            ["RPUSH target 1 2", "DEL target", "RPUSH target 2 1", "DEL target"],
            _server.Aof.Skip(1).Select(effect => string.Join(' ', effect.Command)));
    }

    [Theory]
    [InlineData("SCAN 0 NOVALUES")]
    [InlineData("SSCAN set 0 NOVALUES")]
    [InlineData("ZSCAN zset 0 NOVALUES")]
    public void Novalues_is_for_hashes_only(string command)
    {
        _server.Must("SADD", "set", "a");
        _server.Must("ZADD", "zset", 1, "a");
        Assert.Equal("ERR NOVALUES option can only be used in HSCAN", _server.Call(command.Split(' ')).Text);
    }

    [Fact]
    public void Unsorted_set_is_cut_by_the_limit()
    {
        _server.Must("SADD", "set", 1, 2, 3, 4);
        Assert.Equal(["2", "3"], _server.Must("SORT", "set", "BY", "nosort", "LIMIT", 1, 2).Texts);
    }

    [Theory]
    [InlineData("SORT k", "k")]
    [InlineData("SORT k STORE", "k")]
    [InlineData("SORT k GET store ALPHA", "k")]
    [InlineData("SORT k STORE a LIMIT 0 1 STORE b", "k b")]
    [InlineData("SORT k STORE store ALPHA", "k store")]
    public void Sort_names_its_target_as_a_key(string command, string keys)
    {
        string[] args = command.Split(' ');
        byte[] bytes = RespServerExtensions.Encode(args);
        new RequestParser().Parse(bytes, 0, bytes.Length, new RequestLimits(int.MaxValue), out Request request, out _);
        List<int> positions = [];
        new CommandTable(DataCommands.Groups).Find("sort"u8).Keys.Find(request, positions);
        Assert.Equal(keys.Split(' '), positions.Select(at => args[at]));
    }

    [Fact]
    public void Loader_joins_the_runs_of_one_key_and_refuses_a_key_or_member_given_twice()
    {
        using var shard = new Shard(1);
        Cell cell = shard.Databases[0].Open(new Key("k"u8.ToArray()));
        bool Load(ValueKind kind, char member, bool continues) => ValueLoader.Load(ref cell, new StoredValue
        {
            Database = 0,
            Key = "k"u8,
            Kind = kind,
            ExpiresAt = 77,
            Bytes = new byte[] { 1, (byte)member },
            Count = 1,
            Continues = continues,
        });

        Assert.True(Load(ValueKind.Set, 'a', continues: false));
        Assert.True(Load(ValueKind.Set, 'b', continues: true));
        Assert.False(Load(ValueKind.Set, 'b', continues: true));
        Assert.False(Load(ValueKind.Set, 'c', continues: false));
        Assert.False(Load(ValueKind.List, 'c', continues: true));
        Assert.False(Load(ValueKind.String, 'c', continues: false));
        Assert.Equal((ValueKind.Set, 2, 77), (cell.Kind, cell.Count, cell.ExpiresAt));
    }

    private string[] Fill(string prefix, int count)
    {
        string[] keys = [.. Enumerable.Range(0, count).Select(number => $"{prefix}:{number}")];
        _server.Must("MSET", keys.Select(key => new[] { key, "v" }));
        return keys;
    }
}
