using System.Net;
using System.Net.Sockets;
using System.Text;
using ActorKv.Node.Roles;

namespace ActorKv.Crash.Tests.Harness;

/// <summary>A primary on a loopback socket that sends only what the test gives it. Until then, it lets a replica wait.</summary>
internal sealed class ScriptedPrimary : IDisposable
{
    // A snapshot of the one key "from", with no checksum.
    private const string Snapshot = "REDIS0010\0\u0004from\u0007primary\u00ff\0\0\0\0\0\0\0\0";

    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private TcpClient? _link;

    public ScriptedPrimary() => _listener.Start();

    public PrimaryAddress Address => new("127.0.0.1", ((IPEndPoint)_listener.LocalEndpoint).Port);

    public void GiveFullSync(string id, long offset) =>
        AnswerPsync($"+FULLRESYNC {id} {offset}\r\n${Snapshot.Length}\r\n{Snapshot}");

    public void Continue(string id) => AnswerPsync($"+CONTINUE {id}\r\n");

    /// <summary>Gives the number of bytes.</summary>
    public int Send(IEnumerable<string[]> commands)
    {
        byte[] bytes = RespServerExtensions.Encode(commands);
        _link!.GetStream().Write(bytes);
        return bytes.Length;
    }

    public void Dispose()
    {
        _link?.Dispose();
        _listener.Dispose();
    }

    private void AnswerPsync(string answer)
    {
        _link = _listener.AcceptTcpClient();
        _link.NoDelay = true;
        Stream stream = _link.GetStream();
        while (Reply.Read(stream).Texts[0] != "PSYNC")
            stream.Write("+OK\r\n"u8);
        stream.Write(Encoding.Latin1.GetBytes(answer));
    }
}
