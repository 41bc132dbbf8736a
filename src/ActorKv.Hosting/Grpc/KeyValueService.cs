using ActorKv.V1;
using Google.Protobuf;
using Grpc.Core;
using static ActorKv.Hosting.Grpc.Requests;

namespace ActorKv.Hosting.Grpc;

/// <summary>Each method spells its request as Redis commands, so it has their checks, their permissions and their place in the AOF.</summary>
internal sealed class KeyValueService(Backend backend) : KeyValue.KeyValueBase
{
    private static readonly ByteString GetName = Word("GET");

    private readonly Requests _requests = new(backend);

    public override async Task<GetResponse> Get(GetRequest request, ServerCallContext context) =>
        ValueOf((await _requests.RunAlone(context, request.Database, sync: false, [GetName, request.Key])).OrFail());

    public override async Task<SetResponse> Set(SetRequest request, ServerCallContext context)
    {
        Reply reply = (await _requests.RunAlone(context, request.Database, request.Sync, SetArguments.Of(request))).OrFail();
        bool isNull = reply.Null is not null;
        if (!request.ReturnPrevious)
            return new SetResponse { Applied = !isNull };
        return isNull
            ? new SetResponse { Applied = request.Condition != Condition.IfPresent }
            : new SetResponse { Applied = request.Condition != Condition.IfAbsent, PreviousValue = reply.Bulk };
    }

    public override async Task<DeleteResponse> Delete(DeleteRequest request, ServerCallContext context) =>
        new() { Deleted = (await _requests.RunAlone(context, request.Database, request.Sync, [Word("DEL"), .. request.Keys])).OrFail().Integer };

    public override async Task<MultiGetResponse> MultiGet(MultiGetRequest request, ServerCallContext context)
    {
        Reply reply = (await _requests.RunAlone(context, request.Database, sync: false, [Word("MGET"), .. request.Keys])).OrFail();
        return new MultiGetResponse { Results = { reply.Array.Items.Select(ValueOf) } };
    }

    public override async Task<MultiSetResponse> MultiSet(MultiSetRequest request, ServerCallContext context)
    {
        if (request.Condition is not (Condition.Unspecified or Condition.IfAbsent))
            throw Statuses.Failure("ERR the only condition that MultiSet takes is CONDITION_IF_ABSENT");

        List<ByteString> args = [Word(request.Condition == Condition.IfAbsent ? "MSETNX" : "MSET")];
        foreach (Entry entry in request.Entries)
            args.AddRange(entry.Key, entry.Value);
        Reply reply = (await _requests.RunAlone(context, request.Database, request.Sync, args)).OrFail();
        return new MultiSetResponse { Applied = reply is not { HasInteger: true, Integer: 0 } };
    }

    public override async Task<IncrementResponse> Increment(IncrementRequest request, ServerCallContext context)
    {
        ByteString[] args = [Word("INCRBY"), request.Key, Word(request.HasDelta ? request.Delta : 1)];
        Reply reply = await _requests.RunAlone(context, request.Database, request.Sync, args);
        return new IncrementResponse { Value = reply.OrFail(StatusCode.FailedPrecondition).Integer };
    }

    public override async Task Scan(ScanRequest request, IServerStreamWriter<ScanResponse> responseStream, ServerCallContext context) =>
        await new ScanCall(backend, await _requests.Begin(context, request.Database, sync: false), request, responseStream).Run();

    public override async Task<ExecuteResponse> Execute(ExecuteRequest request, ServerCallContext context) =>
        new() { Reply = (await _requests.RunAlone(context, request.Database, request.Sync, request.Command?.Args ?? [])).OrFail() };

    public override async Task<TransactionResponse> Transaction(TransactionRequest request, ServerCallContext context)
    {
        Call call = await _requests.Begin(context, request.Database, request.Sync);
        foreach (Command command in request.Commands)
            _requests.Screen(command.Args);
        Reply replies = await Transact(call, request);
        if (request.Sync)
            await _requests.Sync(call);
        return new TransactionResponse { Replies = { replies.Array.Items } };
    }

    public override Task Pipeline(
        IAsyncStreamReader<PipelineRequest> requestStream, IServerStreamWriter<PipelineResponse> responseStream, ServerCallContext context) =>
        new PipelineCall(backend, context, responseStream).Run(requestStream);

    public override Task Subscribe(SubscribeRequest request, IServerStreamWriter<SubscribeResponse> responseStream, ServerCallContext context) =>
        new SubscribeCall(backend.Screen, context, responseStream).Run(request);

    private static async ValueTask<Reply> Transact(Call call, TransactionRequest request)
    {
        (await call.Run([Word("MULTI")])).OrFail();
        foreach (Command command in request.Commands)
            call.Add(command.Args);
        call.Add([Word("EXEC")]);

        // A command that is refused spoils the transaction, and its own error says more than EXEC's.
        for (int queued = 0; queued < request.Commands.Count; queued++)
            (await call.Next()).OrFail();
        return (await call.Next()).OrFail();
    }

    private static GetResponse ValueOf(Reply reply) => reply.HasBulk ? new GetResponse { Value = reply.Bulk } : new GetResponse();
}
