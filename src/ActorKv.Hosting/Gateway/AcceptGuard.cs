using System.Net.Sockets;
using ActorKv.Cluster;
using ActorKv.Node;
using ActorKv.Node.Dispatch;
using Microsoft.Extensions.Logging;

namespace ActorKv.Hosting.Gateway;

/// <summary>What every listener does about a shortage of descriptors. It warns once a minute at most.</summary>
internal sealed class AcceptGuard(NodeEnvironment environment)
{
    private readonly ThrottledLog _log = new(environment.Log, environment.Clock);

    /// <summary>The wait after a failed accept: with no descriptors left, the next would fail at once.</summary>
    public static TimeSpan Pause => TimeSpan.FromMilliseconds(100);

    public bool MayKeep(Socket socket, DescriptorUse use)
    {
        if (Descriptors.MayKeep(socket, use))
            return true;
        _log.Say(LogLevel.Warning, $"Connections are being refused. {Descriptors.Shortage().Message}.");
        return false;
    }

    public void NoteFailure(SocketException error)
    {
        // .NET's text blames the whole system, even where the limit is the process's.
        string cause = error.SocketErrorCode == SocketError.TooManyOpenSockets ? "Too many open files" : error.Message;
        _log.Say(LogLevel.Warning, $"Accepting a client failed: {cause}");
    }
}
