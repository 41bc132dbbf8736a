namespace ActorKv.EndToEnd.Tests.Disks;

public sealed class FullDiskTests
{
    private static readonly string Padding = new('x', 1000);

    private readonly List<string> _acknowledged = [];
    private int _sent;

    [SkippableTheory]
    [InlineData("always", false)]
    [InlineData("everysec", true)]
    [InlineData("no", false)]
    public void A_full_disk_refuses_writes_serves_reads_and_loses_nothing(string policy, bool logsToDisk)
    {
        using var disk = new LoopDisk(megabytes: 16);
        using (ServerProcess node = Start(disk, policy, logsToDisk))
        {
            using RespConnection client = node.Connect();
            FillUntilRefused(disk, client);
            Assert.StartsWith($"MISCONF Errors writing to the AOF file: Can't write {disk["appendonly.aof"]}:",
                client.Call("SET", "refused", 1).Text);
            Assert.True(client.Must("GET", "refused").IsNull);
            Assert.Equal("err", client.Info()["aof_last_write_status"]);
            AssertHoldsAcknowledgedWrites(client);

            disk.MakeRoom();
            Wait.Until(() => TryWrite(client));
            Assert.Equal("ok", client.Info()["aof_last_write_status"]);
        }

        using ServerProcess restarted = Start(disk, policy, logsToDisk);
        using RespConnection reader = restarted.Connect();
        AssertHoldsAcknowledgedWrites(reader);
    }

    [SkippableTheory]
    [InlineData("always", true, false)]
    [InlineData("everysec", false, false)]
    [InlineData("everysec", false, true)]
    public void A_node_restarts_on_a_disk_that_is_still_full(string policy, bool logsToDisk, bool isTorn)
    {
        using var disk = new LoopDisk(megabytes: 16);
        using (ServerProcess first = Start(disk, policy, logsToDisk))
        {
            using RespConnection client = first.Connect();
            FillUntilRefused(disk, client);
        }

        if (isTorn)
        {
            disk.MakeRoom();
            File.AppendAllBytes(disk["appendonly.aof"], new byte[20_000]);
        }

        disk.Fill();
        using (ServerProcess second = Start(disk, policy, logsToDisk))
        {
            using RespConnection client = second.Connect();
            AssertHoldsAcknowledgedWrites(client);
            Wait.Until(() => !TryWrite(client));
            disk.MakeRoom();
            Wait.Until(() => TryWrite(client));
        }

        using ServerProcess third = Start(disk, policy, logsToDisk);
        using RespConnection reader = third.Connect();
        AssertHoldsAcknowledgedWrites(reader);
    }

    [SkippableFact]
    public void A_save_and_a_rewrite_that_run_out_of_room_leave_the_old_files()
    {
        using var disk = new LoopDisk(megabytes: 16);
        using (ServerProcess node = Start(disk, "everysec", logsToDisk: true))
        {
            using RespConnection client = node.Connect();
            client.Must("SAVE");
            byte[] snapshot = File.ReadAllBytes(disk["dump.rdb"]);
            FillUntilRefused(disk, client);

            client.Must("BGSAVE");
            Wait.Until(() => client.Info()["rdb_last_bgsave_status"] == "err");
            client.Must("BGREWRITEAOF");
            Wait.Until(() => client.Info()["aof_last_bgrewrite_status"] == "err");
            Assert.Equal(snapshot, File.ReadAllBytes(disk["dump.rdb"]));
            Assert.Empty(Directory.GetFiles(disk.Path, "temp-*"));

            disk.MakeRoom();
            Wait.Until(() => TryWrite(client));
        }

        using ServerProcess restarted = Start(disk, "everysec", logsToDisk: true);
        using RespConnection reader = restarted.Connect();
        AssertHoldsAcknowledgedWrites(reader);
    }

    private static ServerProcess Start(LoopDisk disk, string policy, bool logsToDisk) => ServerProcess.ActorKv(
        disk.Path, "--appendonly", "yes", "--appendfsync", policy, "--save", "", "--logfile", logsToDisk ? disk["node.log"] : "");

    private void FillUntilRefused(LoopDisk disk, RespConnection client)
    {
        Assert.True(TryWrite(client));
        disk.Fill();
        Wait.Until(() => !TryWrite(client));
    }

    /// <summary>Sends a pipeline that is larger than a block, so that the disk may take only a part of it.</summary>
    private bool TryWrite(RespConnection client)
    {
        string[] keys = [.. Enumerable.Range(0, 10).Select(_ => $"key:{_sent++}")];
        IReadOnlyList<Reply> replies = client.Pipeline(keys.Select(key => new[] { "SET", key, key + Padding }));
        Assert.All(replies, reply => Assert.StartsWith(reply.IsError ? "MISCONF" : "OK", reply.Text));
        _acknowledged.AddRange(keys.Where((_, at) => !replies[at].IsError));
        return !replies.Any(reply => reply.IsError);
    }

    private void AssertHoldsAcknowledgedWrites(RespConnection client) =>
        Assert.Equal(_acknowledged.Select(key => key + Padding), client.Must("MGET", _acknowledged).Texts);
}
