using System.IO.Pipelines;
using Google.Protobuf;
using Grpc.Core;

namespace ActorKv.Hosting.Grpc;

/// <summary>Lets a stream's responses share packets. Flush it before waiting for anything.</summary>
internal sealed class ResponseBuffer<T>
    where T : IMessage
{
    private const int MostUnflushedBytes = 64 << 10;
    private const int FrameHeaderBytes = 5;

    private readonly Call _call;
    private readonly IServerStreamWriter<T> _stream;
    private readonly PipeWriter _body;
    private long _unflushed;

    public ResponseBuffer(Call call, IServerStreamWriter<T> stream, ServerCallContext context)
    {
        _call = call;
        _stream = stream;
        _body = context.GetHttpContext().Response.BodyWriter;
        stream.WriteOptions = new WriteOptions(WriteFlags.BufferHint);
    }

    public async ValueTask Write(T response)
    {
        await _stream.WriteAsync(response);
        _unflushed += FrameHeaderBytes + response.CalculateSize();
        if (_unflushed >= MostUnflushedBytes)
            await Flush();
    }

    /// <summary>Waits for as long as the client's flow-control window is full.</summary>
    public async ValueTask Flush()
    {
        if (_unflushed == 0)
            return;
        _unflushed = 0;
        await _call.AttendWrite(_body.FlushAsync().AsTask());
    }
}
