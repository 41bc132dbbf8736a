using System.Net;
using System.Net.Sockets;
using ActorKv.Node.Dispatch;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Microsoft.Extensions.Logging.Abstractions;

namespace ActorKv.Hosting.Gateway;

/// <summary>
/// Accepts connections for Kestrel. Its own transport takes every descriptor that it can get before any limit applies, and spins
/// when there are none left.
/// </summary>
internal sealed class KestrelTransport(
    List<Socket> listeners, DescriptorUse use, AcceptGuard guard, SocketConnectionFactoryOptions options)
    : IConnectionListenerFactory
{
    public ValueTask<IConnectionListener> BindAsync(EndPoint endpoint, CancellationToken cancellationToken = default)
    {
        Socket bound = listeners.First(socket => endpoint.Equals(socket.LocalEndPoint));
        return new(new Listener(bound, use, guard, new SocketConnectionContextFactory(options, NullLogger.Instance)));
    }

    /// <summary>Listens until the process ends.</summary>
    private sealed class Listener(Socket listener, DescriptorUse use, AcceptGuard guard, SocketConnectionContextFactory factory)
        : IConnectionListener
    {
        public EndPoint EndPoint => listener.LocalEndPoint!;

        public async ValueTask<ConnectionContext?> AcceptAsync(CancellationToken cancellationToken = default)
        {
            while (true)
            {
                Socket? socket = null;
                try
                {
                    socket = await listener.AcceptAsync(cancellationToken);
                    socket.NoDelay = true;
                    if (guard.MayKeep(socket, use))
                        return factory.Create(socket);
                }
                catch (SocketException error)
                {
                    guard.NoteFailure(error);
                    if (socket is null)
                        await Task.Delay(AcceptGuard.Pause, cancellationToken);
                }

                socket?.Dispose();
            }
        }

        public ValueTask UnbindAsync(CancellationToken cancellationToken = default) => ValueTask.CompletedTask;

        public ValueTask DisposeAsync() => ValueTask.CompletedTask;
    }
}
