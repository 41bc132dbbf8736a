using ActorKv.Cluster.Map;
using ActorKv.Cluster.Serving;
using ActorKv.Node.Clients;
using ActorKv.Resp;
using ActorKv.V1;
using Google.Protobuf;

namespace ActorKv.Hosting.Grpc;

/// <summary>A RESP3 connection to another node, logged in as a call's own user.</summary>
internal sealed class PeerSession(Addresses address, string login, PeerConnection connection) : IDisposable
{
    private readonly OutputQueue _received = new();
    private int _database;
    private bool _isWatching;
    private bool _hasOwnSettings;
    private bool _isUnanswered;

    public (Addresses Address, string Login) Key => (address, login);

    public bool IsInTransaction { get; private set; }

    public bool HasState => IsInTransaction || _isWatching;

    public bool IsReusable => !HasState && !_hasOwnSettings && !_isUnanswered && !connection.IsSpoiled;

    public async ValueTask<Reply> Ask(Call call, IList<ByteString> args)
    {
        await Send(call, args);
        return await Next(call);
    }

    /// <summary>Runs one of the caller's own commands.</summary>
    public async ValueTask<Reply> Run(Call call, ActorKv.Commands.Command? command, IList<ByteString> args)
    {
        // The other node would judge such a command by this node's address. An unknown one in its place spoils the transaction.
        if (command?.Has(ActorKv.Commands.Traits.Admin) == true)
        {
            await Ask(call, [ByteString.Empty]);
            return new Reply { Error = Statuses.ErrorOf($"ERR '{command.Name}' is not forwarded to another node") };
        }

        Reply reply = await Ask(call, args);
        Note(command, reply);
        return reply;
    }

    /// <summary>Unlike a SELECT of the caller's own, this leaves the session fit for later calls.</summary>
    public async ValueTask Select(Call call, int database)
    {
        if (database != _database)
            (await Ask(call, [Requests.Word("SELECT"), Requests.Word(database)])).OrFail();
        _database = database;
    }

    public async ValueTask Send(Call call, IList<ByteString> args)
    {
        ReadOnlyMemory<byte> request = RequestEncoder.Encode(args, static arg => arg.Span);
        _isUnanswered = true;
        await Attend(call, connection.Send(request, call.Client.Gone).AsTask());
    }

    public async ValueTask<Reply> Next(Call call)
    {
        Task<ReadOnlyMemory<byte>> reply = connection.Read(call.Client.Gone).AsTask();
        await Attend(call, reply);
        _isUnanswered = false;
        _received.Append((await reply).Span);
        return new ReplyReader(_received).Read();
    }

    public void Dispose() => connection.Dispose();

    /// <summary>Follows the state that a command has left on the other side.</summary>
    private void Note(ActorKv.Commands.Command? command, Reply reply)
    {
        _hasOwnSettings |= command?.Family == ActorKv.Commands.Family.Connection;
        (IsInTransaction, _isWatching) = command?.Name switch
        {
            "exec" or "discard" when IsInTransaction => (false, false),
            "multi" when reply.Error is null => (true, _isWatching),
            "watch" when reply.Error is null => (false, true),
            "unwatch" when !IsInTransaction => (false, false),
            _ => (IsInTransaction, _isWatching),
        };
    }

    private async ValueTask Attend(Call call, Task work)
    {
        try
        {
            await call.Attend(work);
        }
        catch (IOException error)
        {
            throw Statuses.Failure(
                $"CLUSTERDOWN The node {address.ForPeople} has not answered, and may have applied the request: {error.Message}");
        }
    }
}
