using System.Text;
using ActorKv.Cluster.Map;
using ActorKv.Hosting.Gateway;
using ActorKv.Node.Clients;
using ActorKv.Node.Dispatch;
using ActorKv.Resp;
using ActorKv.V1;
using Google.Protobuf;
using Grpc.Core;

namespace ActorKv.Hosting.Grpc;

/// <summary>
/// One gRPC call as a client of the node: it has a session and a pipeline of its own, and they end with it.
/// In a cluster its requests go through an <see cref="IForwarder"/>.
/// Only the call's own flow uses it, but for <see cref="Wake"/>.
/// </summary>
internal sealed class Call : IClientLink
{
    // Nothing is known yet of the size of this call's replies.
    private const int FirstSteps = 4;
    private const int KeptRequestBytes = 1 << 20;

    private readonly Backend _backend;
    private readonly Planner _planner;
    private readonly ByteBuffer _requests = new();
    private readonly ReplyReader _replies;
    private readonly IForwarder? _forwarder;
    private TaskCompletionSource _woken = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private CancellationTokenRegistration _cancellation;
    private bool _isOverLimit;
    private bool _isClosed;

    public Call(Backend backend, Client client)
    {
        _backend = backend;
        Client = client;
        _planner = backend.Planners[(int)(client.Id % backend.Planners.Count)];
        ClientPipeline = new ClientPipeline(_planner, client, FirstSteps);
        _replies = new ReplyReader(ClientPipeline.Output);
        client.Connection = this;
        client.Wake = Wake;
        client.Resp3 = true;
        _forwarder = backend.Primary is { } primary ? new PrimaryForwarder(this, backend, primary)
            : backend.Cluster is { } cluster ? new SlotForwarder(this, backend, cluster)
            : null;
        backend.Clients.Add(client);
    }

    public Client Client { get; }

    public ClientPipeline ClientPipeline { get; }

    /// <summary>The arguments of AUTH for the caller on another node, as Latin-1 text; empty for none.</summary>
    public string[] Credentials { get; private set; } = [];

    public bool WritesElsewhere => _forwarder is { WritesElsewhere: true };

    public bool ReliesOnPrimary => _forwarder is PrimaryForwarder { RunsHere: true };

    public int Descriptor => -1;

    public long PendingOutput => ClientPipeline.Output.Length + Client.PushedBytes;

    /// <summary>Whether <see cref="NextLocal"/> would answer at once.</summary>
    public bool HasReply => ClientPipeline.Output.Length > 0;

    /// <summary>
    /// The call that <see cref="Admission"/> let in. From now on it ends when it is cancelled or passes its deadline.
    /// </summary>
    public static Call Of(ServerCallContext context)
    {
        var call = (Call)context.GetHttpContext().Features[typeof(Call)]!;
        call._cancellation = context.CancellationToken.UnsafeRegister(static client => ((Client)client!).Kill(), call.Client);
        return call;
    }

    public void Wake()
    {
        // Pump swaps the source and then looks for news, so the news must be out before the source is read.
        Interlocked.MemoryBarrier();
        _woken.TrySetResult();
    }

    public bool TryLogIn(ReadOnlySpan<byte> user, ReadOnlySpan<byte> password)
    {
        if (_forwarder is not null)
            Credentials = [Encoding.Latin1.GetString(user), Encoding.Latin1.GetString(password)];
        return Client.TryLogIn(user, password);
    }

    /// <summary>Adds a request that <see cref="CommandScreen"/> has passed. It runs once a reply is waited for.</summary>
    public void Add(IList<ByteString> args)
    {
        if (_forwarder is null)
            AddLocal(args);
        else
            _forwarder.Add(args);
    }

    /// <summary>Whether more requests could run together with those that have been added. Forwarded ones run singly.</summary>
    public bool HasRoom(int mostBytes) => _requests.Length < mostBytes && _forwarder is not { HasWaiting: true };

    /// <summary>The reply to the oldest request that has been added.</summary>
    public ValueTask<Reply> Next() => _forwarder?.Next() ?? NextLocal();

    public ValueTask<Reply> Run(IList<ByteString> args)
    {
        Add(args);
        return Next();
    }

    /// <summary>Runs a command that names no key on a group's primary. Only in a sharded cluster.</summary>
    public ValueTask<Reply> RunOn(Group group, IList<ByteString> args) => ((SlotForwarder)_forwarder!).RunOn(group, args);

    /// <summary>Returns once the writes that went to other nodes are on disk there.</summary>
    public ValueTask SyncForwarded() => _forwarder?.Sync() ?? ValueTask.CompletedTask;

    /// <inheritdoc cref="IForwarder.PrepareToSubscribe"/>
    public ValueTask PrepareToSubscribe(ByteString? shardChannel) =>
        _forwarder?.PrepareToSubscribe(shardChannel) ?? ValueTask.CompletedTask;

    /// <summary>Sends a request whose answers come from <see cref="NextPush"/>.</summary>
    public async ValueTask Subscribe(IList<ByteString> args)
    {
        if (_forwarder?.Subscribed is { } peer)
            await peer.Send(this, args);
        else
            AddLocal(args);
    }

    public ValueTask<Reply> NextPush() => _forwarder?.Subscribed?.Next(this) ?? NextLocal();

    /// <summary>Like <see cref="Add"/>, but for this node, even in a cluster.</summary>
    public void AddLocal(IList<ByteString> args)
    {
        // Counted as RESP, which may be far larger than the message was, and with any open transaction.
        long room = _backend.Settings.Current.ClientQueryBufferLimit - ClientPipeline.PendingInput;
        if (RequestEncoder.TryAppend(_requests, args, static arg => arg.Span, room))
            return;
        _requests.Clear(keep: 0);
        throw Statuses.Failure("ERR the request is larger than client-query-buffer-limit", StatusCode.ResourceExhausted);
    }

    /// <summary>This node's next reply or push.</summary>
    public async ValueTask<Reply> NextLocal()
    {
        while (!HasReply || Client.IsKilled)
        {
            Pump();
            ThrowIfEnded();
            if (!HasReply)
                await _woken.Task;
        }

        return _replies.Read();
    }

    /// <summary>Waits for something else, and meanwhile keeps to the output limits and notices the client's end.</summary>
    public async ValueTask Attend(Task task)
    {
        while (!task.IsCompleted)
        {
            Pump();
            ThrowIfEnded();
            await Task.WhenAny(task, _woken.Task);
        }

        if (task.IsCanceled && Client.IsDismissed)
            throw PrimaryHasChanged();
        await task;
    }

    /// <summary>
    /// Waits for a write. If the client is ended meanwhile, its memory is freed at once, though its status must wait its turn.
    /// </summary>
    public async ValueTask AttendWrite(Task write)
    {
        try
        {
            await Attend(write);
        }
        catch (RpcException)
        {
            await Close();
            await write;
            throw;
        }
    }

    /// <summary>Gives up any wait, sees the batch in flight to its end, and runs nothing more.</summary>
    public async ValueTask Close()
    {
        if (_isClosed)
            return;

        _isClosed = true;
        _cancellation.Unregister();
        Client.Kill();
        while (ClientPipeline.IsBusy)
        {
            Pump();
            if (ClientPipeline.IsBusy)
                await _woken.Task;
        }

        Client.ReleaseState();
        _forwarder?.Dispose();
        while (HasReply)
            ClientPipeline.Output.Consume(ClientPipeline.Output.Front.Length);
        _backend.Guard.Account(Client, 0);
        _backend.Clients.Remove(Client);
    }

    private static RpcException PrimaryHasChanged() =>
        Statuses.Failure("TRYAGAIN The primary has changed. A request that has had no reply may have been applied.");

    /// <summary>
    /// Takes finished replies and starts new requests, and runs the actors that this made runnable on this thread.
    /// </summary>
    private void Pump()
    {
        if (_woken.Task.IsCompleted)
            Interlocked.Exchange(ref _woken, new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously));

        InlineQueue actors = InlineQueue.Open();
        try
        {
            lock (_planner)
                Converse();
        }
        catch (Exception error)
        {
            // As on a socket loop: a command that broke may have left anything behind.
            _backend.Environment.Fail(error);
            throw;
        }
        finally
        {
            actors.DrainAndClose();
        }

        _requests.Clear(KeptRequestBytes);
        if (!Client.IsKilled)
            CheckOutput();
    }

    private void Converse()
    {
        if (Client.IsKilled || Client.IsDismissed)
            Client.IsClosing = true;
        ClientPipeline.Continue();
        if (ClientPipeline.IsBackedUp)
            ClientPipeline.Resume();
        if (_requests.Length > 0)
            ClientPipeline.Receive(_requests.Array, _requests.Length);
    }

    private void CheckOutput()
    {
        OutputGuard guard = _backend.Guard;
        Client.ActiveAt = _backend.Environment.Clock.GetTimestamp();
        if (ClientPipeline.LostReplies)
            guard.CloseForLostReplies(Client);
        guard.CheckLimits(Client, PendingOutput, Client.ActiveAt);
        if (PendingOutput != Client.BufferedBytes)
            guard.Account(Client, PendingOutput);
        _isOverLimit = Client.IsKilled && (ClientPipeline.LostReplies || Client.BufferedBytes > 0);
    }

    private void ThrowIfEnded()
    {
        if (!Client.IsKilled && !(Client.IsClosing && !ClientPipeline.IsBusy && !HasReply))
            return;
        if (Client.User.IsDeleted)
            throw Statuses.Failure("NOAUTH the user has been deleted");
        throw _cancellation.Token.IsCancellationRequested ? Statuses.Failure("ERR the call was cancelled", StatusCode.Cancelled)
            : Client.IsDismissed ? PrimaryHasChanged()
            : _isOverLimit ? Statuses.Failure("ERR the call's unread output has passed the limit", StatusCode.ResourceExhausted)
            : Statuses.Failure(
                "ERR the node has ended the call, as for CLIENT KILL or a change of permissions", StatusCode.Aborted);
    }
}
