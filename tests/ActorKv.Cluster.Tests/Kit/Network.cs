using System.Net.Sockets;
using System.Runtime.InteropServices;

namespace ActorKv.Cluster.Tests.Kit;

/// <summary>
/// A network namespace for each node, and one for the bridge between them, where the clients are. It touches no other.
/// </summary>
internal sealed class Network : IDisposable
{
    private readonly string _hub = $"akv-{Guid.NewGuid():N}"[..12];
    private readonly int _size;

    public Network(int size)
    {
        _size = size;
        Must(
            $"ip netns add {_hub} && ip -n {_hub} link add hub type bridge && ip -n {_hub} addr add 10.77.0.254/24 dev hub && ip "
            + $"-n {_hub} link set hub up");
        for (int node = 0; node < size; node++)
        {
            string space = SpaceOf(node);
            Must($"""
                set -e; ip netns add {space}; ip -n {_hub} link add port{node} type veth peer name eth0 netns {space}
                ip -n {_hub} link set port{node} master hub up; ip -n {space} addr add {HostOf(node)}/24 dev eth0
                ip -n {space} link set eth0 up; ip -n {space} link set lo up
                """);
        }
    }

    public static bool IsAvailable =>
        Shell.Run("unshare --net sh -c 'ip link add hub type bridge && nft add table inet probe'").ExitCode == 0;

    public static string HostOf(int node) => $"10.77.0.{node + 1}";

    public string SpaceOf(int node) => $"{_hub}-{node}";

    /// <summary>A socket stays in the namespace of the thread that made it.</summary>
    public Socket NewSocket() => Task.Factory.StartNew(
        () =>
        {
            using var space = File.OpenHandle($"/run/netns/{_hub}");
            Assert.Equal(0, setns(space.DangerousGetHandle().ToInt32(), 0));
            return new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        },
        TaskCreationOptions.LongRunning).Result;

    /// <summary>Drops what the senders send to the receivers. Clients still reach everyone.</summary>
    public void Cut(IEnumerable<int> senders, IEnumerable<int> receivers)
    {
        string sources = string.Join(", ", senders.Select(HostOf));
        foreach (int node in receivers)
        {
            Must($$"""
                ip netns exec {{SpaceOf(node)}} nft 'add table inet cut;
                    add chain inet cut in { type filter hook input priority 0; };
                    add rule inet cut in ip saddr { {{sources}} } drop'
                """);
        }
    }

    public void Heal() =>
        Must(string.Join(" && ", Enumerable.Range(0, _size).Select(node => $"ip netns exec {SpaceOf(node)} nft flush ruleset")));

    public void Dispose() => Shell.Run(
        string.Join("; ", Enumerable.Range(0, _size).Select(SpaceOf).Append(_hub).Select(space => $"ip netns del {space}")));

    private static void Must(string script)
    {
        (int exitCode, string output) = Shell.Run(script);
        Assert.True(exitCode == 0, output);
    }

    [DllImport("libc")]
    private static extern int setns(int descriptor, int type);
}
