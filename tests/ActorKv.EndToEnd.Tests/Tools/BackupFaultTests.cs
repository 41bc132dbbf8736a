using ActorKv.Server.Tools;
using ActorKv.Testing.Disk;

namespace ActorKv.EndToEnd.Tests.Tools;

/// <summary>The tool runs in this process, on the simulated disk, and its node is a real one.</summary>
public sealed class BackupFaultTests : ServerTest
{
    private const string Backup = "/backups/latest.rdb";

    private static readonly byte[] Earlier = "an earlier backup"u8.ToArray();

    private readonly int _port = ServerProcess.FreePort();

    [Fact]
    public void Snapshot_that_the_node_cannot_write_fails_only_that_backup()
    {
        Running node = Start("--grpc-port", $"{_port}");
        SimulatedDisk disk = Prepare();
        DirectoryInfo obstacle = Directory.CreateDirectory(Home[$"temp-{node.Process.Id}.rdb"]);

        Assert.Equal(2, TakeBackup(disk));
        Assert.Equal(Earlier, disk.ReadAllBytes(Backup));
        node.Process.WaitForOutput("for a backup failed");
        Assert.Equal("OK", node.Call("SET", "key", "value").Text);

        obstacle.Delete();
        Assert.Equal(0, TakeBackup(disk));
    }

    [Fact]
    public void Power_cut_leaves_the_earlier_backup_or_the_whole_new_one_and_each_sync_is_needed_for_that()
    {
        Start("--grpc-port", $"{_port}").AddBallast(20);
        var proof = new SyncProof(
            Prepare,
            disk => Assert.Equal(0, TakeBackup(disk)),
            (disk, isDone) => disk.ReadAllBytes(Backup).SequenceEqual(Earlier) ? !isDone : Run(disk, "check", Backup) == 0);

        Assert.Null(proof.FindBreach());
        Assert.Equal([true, true], proof.Syncs().Select(each => each.IsNeeded));
    }

    private static SimulatedDisk Prepare()
    {
        var disk = new SimulatedDisk();
        disk.WriteAllBytes(Backup, Earlier);
        return disk;
    }

    private static int Run(SimulatedDisk disk, params string[] args) =>
        ToolProgram.Run(args, new ToolContext(disk, TimeProvider.System, new Terminal(TextWriter.Null, TextWriter.Null)));

    private int TakeBackup(SimulatedDisk disk) =>
        Run(disk, "backup", Backup, "--force", "--host", "127.0.0.1", "--port", $"{_port}");
}
