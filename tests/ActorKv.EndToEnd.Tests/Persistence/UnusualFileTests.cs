using System.Text;

namespace ActorKv.EndToEnd.Tests.Persistence;

/// <summary>Start-up on files that another program or a person has written.</summary>
public sealed class UnusualFileTests : ServerTest
{
    private const string Manifest = "appendonlydir/appendonly.aof.manifest";

    [Fact]
    public void Commands_that_do_not_fit_their_keys_have_no_effect_and_are_counted()
    {
        Write(Aof, Commands("SET text word", "LPUSH text item", "INCR text", "SET after 1"));
        Running node = Start(Logging);

        Assert.Equal(["word", "1"], node.Must("MGET", "text", "after").Texts);
        node.Process.WaitForOutput("2 commands in");
        Assert.Contains($"at offset {Commands("SET text word").Length}, LPUSH fails with \"WRONGTYPE", node.Process.Output);
    }

    [Theory]
    [InlineData("SET key value SOMEDAY", "SET fails with \"ERR syntax error\"")]
    [InlineData("SELECT 16", "it uses database 16; raise the databases setting")]
    [InlineData("SELECT first", "SELECT has no valid database number")]
    public void Command_whose_effect_would_be_lost_stops_start_up(string command, string cause)
    {
        Write(Aof, Commands("SET before 1", command, "SET after 1"));
        Assert.Contains(cause, Refusal(Home, Logging));
    }

    [Fact]
    public void Pops_with_a_count_near_the_maximum_replay()
    {
        const long Most = long.MaxValue / 2;
        Write(Aof, Commands(
            "RPUSH left a b", $"LPOP left {long.MaxValue}", "RPUSH right a b", $"RPOP right {int.MaxValue + 1L}",
            "RPUSH many a b", $"LMPOP 1 many LEFT COUNT {long.MaxValue}", "SADD set a b", $"SPOP set {long.MaxValue}",
            "ZADD least 1 a 2 b", $"ZPOPMIN least {Most}", "ZADD most 1 a 2 b", $"ZMPOP 1 most MAX COUNT {Most}", "SET after 1"));
        Assert.Equal(["after"], Start(Logging).Must("KEYS", "*").Texts);
    }

    /// <summary>A pop with such a reply would need two gigabytes of data. This command repeats one megabyte instead.</summary>
    [Fact]
    public void Command_whose_reply_no_client_could_be_sent_replays()
    {
        Write(Aof, Commands($"SADD set {new string('m', 1 << 20)}", "SRANDMEMBER set -2000", "SET after 1"));
        Assert.Equal("1", Start(Logging).Must("GET", "after").Text);
    }

    [Theory]
    [InlineData("\u00fe\u0010\0\u0001k\u0001a", "it uses database 16; raise the databases setting")]
    [InlineData("\0\u0001k\u0001a\0\u0001k\u0001b", "a key, or a member of it, is there twice")]
    public void Snapshot_that_cannot_be_loaded_whole_stops_start_up(string records, string cause)
    {
        Write(Dump, Snapshot(records));
        Assert.Contains(cause, Refusal(Home));
    }

    [Fact]
    public void Bytes_after_the_end_of_a_snapshot_are_ignored_with_a_warning()
    {
        Write(Dump, Snapshot("\0\u0001k\u0001a") + "extra");
        Running node = Start();

        Assert.Equal("a", node.Must("GET", "k").Text);
        node.Process.WaitForOutput("has 5 bytes after its end");
    }

    [Fact]
    public void Only_the_last_file_of_a_Redis_AOF_may_be_cut_short()
    {
        string torn = Commands("SET a 1", "SET lost 1")[..^3];
        WriteRedisAof(torn, Commands("SET b 2"));
        Assert.Contains("later files of the AOF follow", Refusal(Home, Logging));

        WriteRedisAof(Commands("SET b 2"), torn);
        Assert.Contains("set aof-load-truncated yes", Refusal(Home, [.. Logging, "--aof-load-truncated", "no"]));
        Assert.Equal(["a", "b"], Start(Logging).Must("KEYS", "*").Texts.Order());
    }

    [Fact]
    public void Damaged_manifest_is_best_corrected_by_hand_and_a_snapshot_is_the_next_choice()
    {
        WriteRedisAof(Commands("SET a 1"));
        Write(Manifest, "garbage\n");
        Assert.Contains("No file in the directory gives an earlier state", Refusal(Home, Logging));

        Write(Dump, Snapshot("\0\u0001k\u0001a"));
        Assert.Matches("corrected by hand, that loses nothing.*dump.rdb.*run: actorkv check --fix", Refusal(Home, Logging));
    }

    [Fact]
    public void Snapshots_that_give_the_same_time_are_kept_aside_under_different_names()
    {
        string[] snapshots = [Snapshot("\0\u0001k\u0001a"), Snapshot("\0\u0001k\u0001b")];
        Write(Aof, Commands("SET logged 1"));
        foreach (string snapshot in snapshots)
        {
            File.Delete(Home[Dump]);
            Write(Dump, snapshot);
            Start(Logging).Process.Kill();
        }

        Assert.Equal(
            snapshots,
            Directory.GetFiles(Home.Path, "*.passed-over-*").Order().Select(path => File.ReadAllText(path, Encoding.Latin1)));
    }

    private static string Commands(params string[] commands) =>
        Encoding.Latin1.GetString(RespServerExtensions.Encode(commands.Select(command => command.Split(' '))));

    /// <summary>A checksum of zero means that there is none.</summary>
    private static string Snapshot(string records) => $"REDIS0009{records}\u00ff{new string('\0', 8)}";

    private void Write(string name, string text) => File.WriteAllText(Home[name], text, Encoding.Latin1);

    private void WriteRedisAof(params string[] increments)
    {
        Directory.CreateDirectory(Home["appendonlydir"]);
        foreach ((int index, string increment) in increments.Index())
            Write($"appendonlydir/{Aof}.{index + 1}.incr.aof", increment);
        Write(Manifest, string.Concat(increments.Select((_, at) => $"file {Aof}.{at + 1}.incr.aof seq {at + 1} type i\n")));
    }
}
