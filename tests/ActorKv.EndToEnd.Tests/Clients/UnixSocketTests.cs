using System.Net.Sockets;
using System.Runtime.Versioning;

namespace ActorKv.EndToEnd.Tests.Clients;

public sealed class UnixSocketTests : ServerTest
{
    [Fact]
    [SupportedOSPlatform("linux")]
    public void The_socket_serves_after_a_kill_and_goes_with_the_node()
    {
        string[] args = ["--unixsocket", "s", "--unixsocketperm", "600"];
        Start(args).Process.Kill();
        Running node = Start(args);
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(Home["s"]));

        using var socket = new Socket(AddressFamily.Unix, SocketType.Stream, 0);
        socket.Connect(new UnixDomainSocketEndPoint(Home["s"]));
        socket.Send("CLIENT INFO\r\n"u8);
        using var replies = new NetworkStream(socket);
        Assert.Matches($"addr={Home["s"]}:0 .* flags=U ", Reply.Read(replies).Text);

        node.ShutDown();
        Assert.False(File.Exists(Home["s"]));
    }

    [Fact]
    public void A_file_in_the_socket_s_place_is_left_alone()
    {
        File.WriteAllText(Home["s"], "data");
        Assert.Contains("Can't listen on", Refusal(Home, "--unixsocket", "s"));
    }
}
