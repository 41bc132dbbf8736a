using ActorKv.EndToEnd.Tests.Tools;
using ActorKv.V1;
using Grpc.Core;

namespace ActorKv.EndToEnd.Tests.Rpc;

public sealed class BackupTests(GrpcNode node) : GrpcTest(node)
{
    [Fact]
    public void Save_and_rewrite_show_in_the_status()
    {
        Resp.WaitForJobs();
        Resp.Must("SET", "k", "v");
        StatusResponse before = Files.Status(new StatusRequest());
        Assert.True(before is { ChangesSinceSave: > 0, Loading: false, HasWriteRefusal: false, Log.SizeBytes: > 0 });
        Files.Save(new SaveRequest());
        Assert.Equal(RewriteResponse.Types.Outcome.Started, Files.Rewrite(new RewriteRequest()).Outcome);
        Resp.WaitForJobs();
        StatusResponse after = Files.Status(new StatusRequest());
        Assert.Equal((0, before.Saves.Started + 1, before.Rewrites.Started + 1),
            (after.ChangesSinceSave, after.Saves.Started, after.Rewrites.Started));
    }

    [Fact]
    public async Task An_unread_backup_holds_nothing_up_has_no_file_and_keeps_its_instant()
    {
        Configure("rdbcompression", "no");
        Resp.AddBallast(30_000);
        Resp.WaitForJobs();
        List<string> expected = Resp.Data();
        File.Delete(Node.Home[Dump]);
        using var stream = Files.Backup(new BackupRequest(), deadline: Soon);
        long size = (await Next(stream.ResponseStream)).Header.SizeBytes;
        Assert.Empty(Directory.GetFiles(Node.Home.Path, "*.rdb"));

        Resp.Must("FLUSHALL");
        Resp.Must("SAVE");
        Resp.Finish("BGREWRITEAOF");
        await File.WriteAllBytesAsync(Home[Dump], [.. (await All(stream.ResponseStream)).SelectMany(part => part.Chunk)]);
        Assert.Equal(size, new FileInfo(Home[Dump]).Length);
        Assert.Equal(expected, DataIn(Dump));
    }

    [Fact]
    public async Task Backups_take_turns_with_other_jobs_and_cancelled_ones_leave_nothing_open()
    {
        Resp.AddBallast(20_000);
        for (int round = 0; round < 5; round++)
        {
            using var dropped = Files.Backup(new BackupRequest());
            using var kept = Files.Backup(new BackupRequest(), deadline: Soon);
            Resp.Call("BGREWRITEAOF");
            Resp.Call("BGSAVE", "SCHEDULE");
            dropped.Dispose();
            List<BackupResponse> parts = await All(kept.ResponseStream);
            Assert.Equal(parts[0].Header.SizeBytes, parts.Sum(part => part.Chunk.Length));
            Wait.Until(() => !Resp.Must("CLIENT", "LIST").Text.Contains("lib-name=grpc", StringComparison.Ordinal));
        }

        Wait.Until(
            () =>
                Files.Status(new StatusRequest())
                    is { Saves: { Running: false, Scheduled: false }, Rewrites: { Running: false, Scheduled: false } });
        Wait.Until(
            () => !Shell.Run($"ls -l /proc/{Resp.Process.Id}/fd").Output.Contains(".rdb (deleted)", StringComparison.Ordinal));
    }

    [Fact]
    public async Task A_backup_needs_save_and_every_key()
    {
        foreach (string rules in (string[])["~* +@all -save", "~some:* +@all", "%W~* +@all"])
            await Fails(StatusCode.PermissionDenied, All(Files.Backup(new BackupRequest(), NewUser(rules)).ResponseStream));
        Assert.NotEmpty(await All(Files.Backup(new BackupRequest(), NewUser("%R~* +save")).ResponseStream));
    }

    [Fact]
    public void Over_TLS_each_side_needs_a_certificate_that_the_other_trusts()
    {
        (TestCertificates ours, TestCertificates strangers) = (Own(new TestCertificates()), Own(new TestCertificates()));
        int port = ServerProcess.FreePort();
        Assert.Contains("tls-cert-file", Refusal(Home, "--grpc-port", $"{port}", "--grpc-tls", "yes"));
        Running server = Start(["--grpc-port", $"{port}", "--grpc-tls", "yes", .. ours.ServerFlags]);
        string backup = $"actorkv backup '{Home["copy"]}' --force --port {port}";
        string Options(TestCertificates trusted, TestCertificates own) =>
            $"--tls --cacert {trusted.Authority} --cert {own.Certificate} --key {own.Key}";

        Assert.Contains("is sound", Operator.Shell($"{backup} {Options(ours, ours)}"));
        foreach (string options in (string[])
        [
            "", $"--tls --cacert {ours.Authority}", Options(ours, strangers), Options(strangers, ours),
        ])
            Assert.Contains("Can't talk", Operator.Shell($"{backup} {options}", 2));
        server.Set("tls-auth-clients", "no");
        Assert.Contains("is sound", Operator.Shell($"{backup} --tls --cacert {ours.Authority}"));
    }

    [Fact]
    public void The_tool_writes_a_file_that_Redis_loads_and_a_failure_keeps_the_old_one()
    {
        Operator.Fill(Resp.Connection);
        List<string> expected = Resp.Data();
        Configure("requirepass", "sesame");
        string backup = $"actorkv backup '{Home[Dump]}' --port {Node.Port}";
        Assert.Contains("is sound: 4 keys", Operator.Shell($"REDISCLI_AUTH=sesame {backup}"));
        Assert.Contains("--force", Operator.Shell($"{backup} --pass sesame", 2));
        Assert.Contains("WRONGPASS", Operator.Shell($"{backup} --pass wrong --force", 2));
        Assert.Contains("Can't talk", Operator.Shell($"actorkv backup '{Home["other"]}' --port {Node.Port} --tls", 2));
        Assert.Equal([Home[Dump]], Directory.GetFiles(Home.Path));
        Assert.Equal(expected, DataIn(Dump));
    }
}
