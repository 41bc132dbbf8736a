using ActorKv.V1;
using Google.Protobuf;
using Google.Protobuf.Collections;
using Grpc.Core;

namespace ActorKv.Hosting.Grpc;

/// <summary>Subscribes, says so, and then passes messages on until the call ends.</summary>
internal sealed class SubscribeCall(
    CommandScreen screen, ServerCallContext context, IServerStreamWriter<SubscribeResponse> stream)
{
    private readonly Call _call = Call.Of(context);

    public async Task Run(SubscribeRequest request)
    {
        if (request.Channels.Count + request.Patterns.Count + request.ShardChannels.Count == 0)
            throw Statuses.Failure("ERR give at least one channel or pattern");
        await _call.PrepareToSubscribe(request.ShardChannels.FirstOrDefault());
        await Subscribe("SUBSCRIBE", request.Channels);
        await Subscribe("PSUBSCRIBE", request.Patterns);
        await Subscribe("SSUBSCRIBE", request.ShardChannels);

        var responses = new ResponseBuffer<SubscribeResponse>(_call, stream, context);
        await responses.Write(new SubscribeResponse { Subscribed = new Subscribed() });
        while (true)
        {
            if (!_call.HasReply)
                await responses.Flush();
            RepeatedField<Reply> push = (await _call.NextPush()).Array.Items;
            if (push[^1].HasInteger)
                throw Statuses.Failure("TRYAGAIN A shard channel's slot has moved, so subscribe again");
            await responses.Write(new SubscribeResponse { Publication = PublicationOf(push) });
        }
    }

    private static Publication PublicationOf(RepeatedField<Reply> push)
    {
        ReadOnlySpan<byte> kind = push[0].Bulk.Span;
        var publication =
            new Publication { Channel = push[^2].Bulk, Payload = push[^1].Bulk, Sharded = kind.SequenceEqual("smessage"u8) };
        if (kind.SequenceEqual("pmessage"u8))
            publication.Pattern = push[1].Bulk;
        return publication;
    }

    /// <summary>Messages that come before the last confirmation are from before the subscriber was promised any.</summary>
    private async Task Subscribe(string command, RepeatedField<ByteString> topics)
    {
        if (screen.SizeRefusal(topics) is { } refusal)
            throw refusal;
        if (topics.Count > 0)
            await _call.Subscribe([Requests.Word(command), .. topics]);
        for (int confirmed = 0; confirmed < topics.Count;)
        {
            if ((await _call.NextPush()).OrFail().Array.Items[^1].HasInteger)
                confirmed++;
        }
    }
}
