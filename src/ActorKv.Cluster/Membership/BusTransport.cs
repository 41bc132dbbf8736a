using System.Net.Sockets;
using System.Reflection;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Lifecycle;
using Akka.Actor;
using Akka.Configuration;
using Akka.Remote.Transport;
using DotNetty.Transport.Channels;
using DotNetty.Transport.Channels.Sockets;

namespace ActorKv.Cluster.Membership;

/// <summary>
/// Named in hocon/cluster.conf. It is Akka's TCP transport with a limit on the connections that it accepts. Akka has no setting
/// for that and keeps the listening channel to itself, hence the reflection.
/// </summary>
internal sealed class BusTransport : Transport
{
    private const string AkkaTransport = "Akka.Remote.Transport.DotNetty.TcpTransport, Akka.Remote";

    private readonly Transport _tcp;

    public BusTransport(ActorSystem system, Config config)
    {
        _tcp = (Transport)Activator.CreateInstance(Type.GetType(AkkaTransport, throwOnError: true)!, system, config)!;
        System = system;
        Config = config;
        SchemeIdentifier = _tcp.SchemeIdentifier;
    }

    public override long MaximumPayloadBytes => _tcp.MaximumPayloadBytes;

    /// <summary>Nothing is accepted until the caller has completed the second result.</summary>
    public override async Task<(Address, TaskCompletionSource<IAssociationEventListener>)> Listen()
    {
        (Address, TaskCompletionSource<IAssociationEventListener>) listening = await _tcp.Listen();
        ((IChannel)Field(_tcp.GetType(), "ServerChannel").GetValue(_tcp)!).Pipeline.AddFirst(new ConnectionLimit());
        return listening;
    }

    public override bool IsResponsibleFor(Address remote) => _tcp.IsResponsibleFor(remote);

    public override Task<AssociationHandle> Associate(Address remoteAddress) => _tcp.Associate(remoteAddress);

    public override Task<bool> Shutdown() => _tcp.Shutdown();

    private static FieldInfo Field(Type type, string name) =>
        type.GetField(name, BindingFlags.Instance | BindingFlags.NonPublic) ?? throw new MissingFieldException(type.Name, name);

    /// <summary>Sees each accepted connection before Akka does.</summary>
    private sealed class ConnectionLimit : ChannelHandlerAdapter
    {
        private readonly FieldInfo _socket = Field(typeof(AbstractSocketChannel), "Socket");
        private int _open;
        private bool _hasAccepted;

        public override void ChannelRead(IChannelHandlerContext context, object message)
        {
            _hasAccepted = true;

            // A quarter at most, so that a flood here leaves room for clients.
            var socket = (Socket)_socket.GetValue(message)!;
            if (_open >= Descriptors.Limit / 4 || !Descriptors.MayKeep(socket, DescriptorUse.Service))
            {
                socket.Dispose();
                return;
            }

            Interlocked.Increment(ref _open);
            ((IChannel)message).CloseCompletion.ContinueWith(_ => Interlocked.Decrement(ref _open), TaskScheduler.Default);
            context.FireChannelRead(message);
        }

        /// <summary>A round that accepts nothing has failed. With no descriptors left, the next would fail at once.</summary>
        public override void ChannelReadComplete(IChannelHandlerContext context)
        {
            if (!_hasAccepted)
            {
                context.Channel.Configuration.AutoRead = false;
                context.Executor.Schedule(() => context.Channel.Configuration.AutoRead = true, Tick.Interval);
            }

            _hasAccepted = false;
            context.FireChannelReadComplete();
        }
    }
}
