using ActorKv.V1;
using Google.Protobuf;
using Grpc.Core;

namespace ActorKv.Hosting.Grpc;

/// <summary>Works in rounds: takes the requests that have arrived, runs them together, and answers them with one flush.</summary>
internal sealed class PipelineCall
{
    private const int MostRequestsInRound = 1024;
    private const int MostBytesInRound = 256 << 10;

    // It stands in for a refused command: as an unknown one it keeps its place among the replies, and spoils an open transaction.
    private static readonly ByteString[] NoCommand = [ByteString.Empty];

    private readonly Backend _backend;
    private readonly Requests _requests;
    private readonly ServerCallContext _context;
    private readonly Call _call;
    private readonly ResponseBuffer<PipelineResponse> _responses;
    private readonly List<(int Commands, bool Sync)> _round = [];
    private readonly Queue<Error?> _refusals = new();
    private readonly List<PipelineResponse> _unsynced = [];

    public PipelineCall(Backend backend, ServerCallContext context, IServerStreamWriter<PipelineResponse> responses)
    {
        (_backend, _requests, _context, _call) = (backend, new Requests(backend), context, Call.Of(context));
        _responses = new ResponseBuffer<PipelineResponse>(_call, responses, context);
    }

    public async Task Run(IAsyncStreamReader<PipelineRequest> requests)
    {
        await _context.WriteResponseHeadersAsync([]);
        using var ended = new CancellationTokenSource();
        Task<bool> arrival = requests.MoveNext(ended.Token);
        try
        {
            while (await Arrives(arrival))
            {
                RpcException? refusal;
                while ((refusal = Take(requests.Current)) is null)
                {
                    arrival = requests.MoveNext(ended.Token);
                    bool hasRoom = _round.Count < MostRequestsInRound && _call.HasRoom(MostBytesInRound);
                    if (!hasRoom || !arrival.IsCompletedSuccessfully || !await arrival)
                        break;
                }

                await AnswerRound();
                if (refusal is not null)
                    throw refusal;
            }
        }
        finally
        {
            // Kestrel gives this call's pipe to a later one, whose request a read that outlived the call would take.
            await ended.CancelAsync();
            await ((Task)arrival).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private async ValueTask<bool> Arrives(Task<bool> arrival)
    {
        await _call.Attend(arrival);
        return await arrival;
    }

    /// <summary>Gives what ends the stream instead, or null.</summary>
    private RpcException? Take(PipelineRequest request)
    {
        if (request.Sync && _requests.SyncRefusal() is { } cannotSync)
            return cannotSync;

        for (int at = 0; at < request.Commands.Count; at++)
        {
            IList<ByteString> args = request.Commands[at].Args;
            RpcException? refusal = _backend.Screen.Refusal(args, keepsState: true);
            _refusals.Enqueue(refusal is null ? null : Statuses.ErrorOf(refusal.Status.Detail));
            _call.Add(refusal is null ? args : NoCommand);
        }

        _round.Add((request.Commands.Count, request.Sync));
        return null;
    }

    private async ValueTask AnswerRound()
    {
        foreach ((int commands, bool sync) in _round)
        {
            var response = new PipelineResponse();
            for (int left = commands; left > 0; left--)
            {
                // The next command may block, and earlier responses must not wait for it.
                if (!_call.HasReply)
                    await Deliver();
                Reply reply = await _call.Next();
                response.Replies.Add(_refusals.Dequeue() is { } refusal ? new Reply { Error = refusal } : reply);
            }

            if (sync || _unsynced.Count > 0)
                _unsynced.Add(response);
            else
                await _responses.Write(response);
        }

        _round.Clear();
        await Deliver();
    }

    /// <summary>One sync serves all the responses that are ready.</summary>
    private async ValueTask Deliver()
    {
        await _responses.Flush();
        if (_unsynced.Count == 0)
            return;

        await _requests.Sync(_call);
        foreach (PipelineResponse response in _unsynced)
            await _responses.Write(response);
        _unsynced.Clear();
        await _responses.Flush();
    }
}
