using System.Net;
using System.Net.Sockets;
using System.Text;

namespace ActorKv.EndToEnd.Tests.Replication;

public sealed class BadSnapshotTests : ReplicationTest
{
    [Theory]
    [InlineData("\0\u0001k\u0001a\0\u0001x\u0001b\0\u0001k\u0001c", "holds a key twice")]
    [InlineData("\u0002\u0001s\u0002\u0001m\u0001m", "holds a member of the key")]
    [InlineData("\u0004\u0001h\u0002\u0001f\u0001a\u0001f\u0001b", "holds a member of the key")]
    public async Task Snapshot_that_repeats_a_key_or_a_member_leaves_the_replica_up_with_its_data(string records, string cause)
    {
        Running replica = Start();
        replica.Must("SET", "own", "data");
        using var primary = new TcpListener(IPAddress.Loopback, 0);
        using TcpClient link = await AcceptUpToPsync(primary, replica);
        Stream stream = link.GetStream();
        string snapshot = $"REDIS0009{records}\u00ff{new string('\0', 8)}";
        stream.Write(Encoding.Latin1.GetBytes($"+FULLRESYNC {new string('a', 40)} 0\r\n${snapshot.Length}\r\n{snapshot}"));

        Wait.Until(() => replica.Process.HasExited || replica.Process.Output.Contains(cause, StringComparison.Ordinal));
        Assert.Equal(["own"], replica.Must("KEYS", "*").Texts);
    }

    [Fact]
    public void Same_key_in_two_databases_is_no_repeat()
    {
        Running primary = Start(NewDirectory());
        primary.Pipeline([["SADD", "a", "m"], ["SADD", "b", "m"], ["SELECT", "1"], ["SADD", "a", "m"]]);
        AssertSame(primary, Start(Following(primary.Process.Port)));
    }
}
