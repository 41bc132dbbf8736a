using System.Text;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Settings.Table;

namespace ActorKv.Server.Tests.Settings;

public sealed class LoaderTests : IDisposable
{
    private const string Clean =
        "# 端口\nport 7000\nappendonly yes\nappendfsync always\nsave 10 1\nrequirepass \"密 码\"\nproto-max-bulk-len 2mb\n";
    private const string StockFile = "/etc/redis/redis.conf";

    private readonly Sandbox _box = new();

    public void Dispose() => _box.Dispose();

    [Theory]
    [InlineData("save", "900 1 300 10 60 10000")]
    [InlineData("save", "", "--save", "")]
    [InlineData("save", "", "--save")]
    [InlineData("save", "", "--save", "--port", "1")]
    [InlineData("save", "900 1 300 10", "--save", "900", "1", "300", "10")]
    [InlineData("save", "900 1 5 0", "--save", "900 1", "--SAVE", "5 0")]
    [InlineData("save", "5 6", "--save", "1 2", "--save", "", "--save 5 6")]
    [InlineData("bind", "127.0.0.1 -::1", "--bind", "127.0.0.1", "-::1")]
    [InlineData("requirepass", "--a #b", "--requirepass", "--a #b")]
    [InlineData("requirepass", "\u00c3\u00a9", "--requirepass", "é")]
    [InlineData("port", "7", "-")]
    [InlineData("port", "8", "--port", "8", "-")]
    [InlineData("auto-aof-rewrite-min-size", "3000000", "--auto-aof-rewrite-min-size", "3M")]
    [InlineData("history-max-size", "5368709120", "--history-max-size", "5gb")]
    [InlineData("history-retention", "90m", "--history-retention", "90m")]
    [InlineData("history-retention", "1d", "--history-retention", "24H")]
    [InlineData("history-retention", "off", "--history-retention", "OFF")]
    public void Flags_read_as_in_redis_server(string name, string expected, params string[] args) =>
        Assert.Contains($"{name}={expected}", Sandbox.Values(_box.Load(args).Settings));

    [Fact]
    public void Flags_come_after_the_file()
    {
        LoadedSettings loaded = _box.LoadText("port 1\nsave 1 2\nsave 3 4", "--port", "2", "--save", "5", "6");
        Assert.Equal((2, _box.ConfigFile), (loaded.Settings.Port, loaded.ConfigFile));
        Assert.Equal([new(1, 2), new(3, 4), new(5, 6)], loaded.Settings.Node.SaveRules);
    }

    [Fact]
    public void Every_setting_changes_itself_and_no_other()
    {
        string[] candidates =
            ["yes", "no", "63", "2mb", "always", "debug", "1h", "1 1", "KEA", "normal 1 1 1", "allchannels", "allkeys-lru",
                "TLSv1.3", "json", "/"];
        candidates = [.. candidates, "1", "hostname", "seed:1"];
        ServerSettings initial = _box.Load().Settings;
        foreach (Setting setting in SettingsTable.Supported)
        {
            string[] changed = candidates
                .Where(value => Record.Exception(() => setting.Set(initial, value)) is null)
                .Select(value => Sandbox.Values(setting.Set(initial, value)).Except(Sandbox.Values(initial)).ToArray())
                .First(difference => difference.Length > 0);
            Assert.StartsWith($"{setting.Name}=", Assert.Single(changed));
        }
    }

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16LE")]
    [InlineData("utf-16BE")]
    [InlineData("utf-32LE")]
    [InlineData("utf-32BE")]
    public void Any_encoding_and_line_ending_reads_the_same(string encoding)
    {
        string[] expected = Sandbox.Values(_box.LoadText(Clean).Settings);
        foreach (string text in new[] { Clean, "\uFEFF" + Clean.Replace("\n", "\r\n"), Clean.Replace('\n', '\r').TrimEnd() })
        {
            File.WriteAllBytes(_box.ConfigFile, Encoding.GetEncoding(encoding).GetBytes(text));
            Assert.Equal(expected, Sandbox.Values(_box.Load("redis.conf").Settings));
        }
    }

    [Fact]
    public void Ascii_appended_to_a_UTF16_file_is_not_lost_in_a_comment()
    {
        File.WriteAllBytes(_box.ConfigFile, [.. Encoding.Unicode.GetBytes("port 1\n# end"), .. "\nrequirepass a1\n"u8]);
        Assert.Contains("mixes encodings", Assert.Throws<SettingsException>(() => _box.Load("redis.conf")).Message);
    }

    [Theory]
    [InlineData("# \u00b6\u00cb\u0085\\\n\tAppendOnly\tYES  # it's \u00b6\u00cb", "appendonly=yes")]
    [InlineData("save 1 2 3 4 #5 6", "save=1 2 3 4")]
    [InlineData("save \"\" # none", "save=")]
    [InlineData("requirepass #abc", "requirepass=#abc")]
    [InlineData("requirepass a#b # c", "requirepass=a#b")]
    [InlineData("requirepass 'a #b'", "requirepass=a #b")]
    [InlineData("requirepass \u00b6\u00a0\u0085", "requirepass=\u00b6\u00a0\u0085")]
    public void Comments_case_and_tabs_change_nothing(string text, string expected) =>
        Assert.Contains(expected, Sandbox.Values(_box.LoadText(text).Settings));

    [Theory]
    [InlineData("apendonly yes", "did you mean appendonly?")]
    [InlineData("appendfsync sometimes", "everysec, always, no")]
    [InlineData("appendonly", "a value is missing")]
    [InlineData("port 0", "turns TCP off")]
    [InlineData("shards 65", "between 1 and 64")]
    [InlineData("save 900 # 1", "seconds changes")]
    [InlineData("requirepass # none", "expected one value")]
    [InlineData("history-retention 24", "such as")]
    [InlineData("history-max-size 9999999999999gb", "between 0 and")]
    [InlineData("bind \"\"", "at least one")]
    [InlineData("dir missing", "no directory")]
    [InlineData("dbfilename ../dump.rdb", "can't be a path")]
    [InlineData("dbfilename appendonly.aof", "dbfilename and appendfilename")]
    [InlineData("logfile ./dump.rdb", "dbfilename and logfile")]
    [InlineData("pidfile redis.conf", "the settings file and pidfile")]
    [InlineData("include missing.conf", "no such file")]
    [InlineData("include *.conf", "cycle")]
    [InlineData("loadmodule a.so", "can't safely ignore")]
    [InlineData("import-mode yes", "can't safely ignore")]
    [InlineData("cluster-enabled yes", "cluster-seeds, which is not set")]
    [InlineData("cluster-seeds 10.0.0.1", "a host and its cluster port")]
    [InlineData("sentinel monitor x", "can't safely ignore")]
    [InlineData("slaveof localhost", "a host and a port")]
    [InlineData("shutdown-on-sigterm save", "can't safely ignore")]
    public void A_fault_is_told_with_file_line_and_cause(string line, string cause)
    {
        string message = _box.Refusal($"# first\r\n\r\n{line}\r\n");
        Assert.StartsWith($"{_box.ConfigFile}, line 3: ", message);
        Assert.Contains(cause, message);
    }

    [Theory]
    [InlineData("requirepass hunter2 hunter2")]
    [InlineData("requirepass \"hunter2")]
    [InlineData("requirepass=hunter2")]
    [InlineData("requirpass hunter2")]
    [InlineData("requirepass a\nhunter2")]
    public void An_error_never_shows_a_password(string text) => Assert.DoesNotContain("hunter", _box.Refusal(text));

    [Fact]
    public void Ignored_settings_are_named_once_in_one_notice() => Assert.EndsWith(
        "ignored: hz, maxmemory-clients, repl-mptcp",
        Assert.Single(
            _box.LoadText(
                "hz 5\nmaxmemory-clients 1gb\nHZ 6\nrepl-mptcp no\ncluster-enabled no\ntls-port 0\ndaemonize no").Notices));

    [Fact]
    public void A_limit_above_1gb_is_lowered_with_a_notice()
    {
        LoadedSettings loaded = _box.LoadText("proto-max-bulk-len 4gb\nclient-query-buffer-limit 1gb");
        Assert.Equal(1 << 30, loaded.Settings.Node.ProtoMaxBulkLength);
        Assert.Contains("proto-max-bulk-len is lowered", Assert.Single(loaded.Notices));
    }

    [Fact]
    public void Relative_paths_follow_dir_and_patterns_are_read_in_order()
    {
        _box.Write("data/conf.d/b.conf", "save 3 4");
        _box.Write("data/conf.d/a.conf", "save 1 2");
        _box.Write("data/conf.d/.hidden.conf", "nonsense");
        _box.Write("first.conf", "logfile a.log");
        ServerSettings settings =
            _box.LoadText("include first.conf\ndir data/\ninclude c*/*.conf\ninclude none/*\npidfile ../p").Settings;
        Assert.Equal([new(1, 2), new(3, 4)], settings.Node.SaveRules);
        Assert.Equal(
            (_box.Directory["data"], _box.Directory["data/a.log"], _box.Directory["p"]),
            (settings.Node.Directory, settings.LogFile, settings.PidFile));
    }

    [SkippableFact]
    public void Debians_stock_file_loads()
    {
        Skip.If(Record.Exception(() => File.OpenRead(StockFile).Dispose()) is not null, $"{StockFile} is not readable.");
        LoadedSettings loaded = _box.Load(StockFile);
        Assert.Equal(["127.0.0.1", "-::1"], loaded.Settings.Bind);
        Assert.Contains("daemonize", Assert.Single(loaded.Notices));
    }

    [Fact]
    public void Random_input_loads_or_gets_a_settings_error()
    {
        var random = new Random(1);
        string[] names = [.. SettingsTable.Supported.Select(row => row.Name), "include", "include", "hz", "user", "", "#"];
        string[] pieces =
        [
            "", " ", " ", "\"", "'", "\\", "\"\\x00\"", "\0", "#", "*", "[", "x/", ".", "-", "--", "0", "1", "yes", "gb",
            "d", "\u00ff",
            "\n", "9223372036854775807", "18446744073709551615", "redis.conf", new('a', 300),
        ];
        string Junk() => string.Concat(random.GetItems(pieces, random.Next(4)));
        _box.Write("redis.conf", "include *");
        int loaded = 0;
        for (int round = 0; round < 2000; round++)
        {
            string name = names[random.Next(names.Length)];
            byte[] bytes = (round % 5 == 0 ? Encoding.Unicode : Encoding.Latin1).GetBytes($"{name} {Junk()}");
            if (round % 7 == 0)
                bytes[random.Next(bytes.Length)] = (byte)random.Next(256);
            string[] args = (round % 4) switch { 0 => [$"--{name}", Junk()], 1 => [Junk(), Junk()], _ => ["-"] };
            Exception error =
                Record.Exception(() => SettingsLoader.Load(args, _box.Directory.Path, () => new MemoryStream(bytes), []));
            Assert.True(error is null or SettingsException, $"Round {round}: {error}");
            loaded += error is null ? 1 : 0;
        }

        Assert.InRange(loaded, 50, 1950);
    }
}
