using ActorKv.Resp;
using ActorKv.Storage.Aof;

namespace ActorKv.Storage.Tests.Aof;

/// <summary>One array holds under 2 GB, and the writes that wait for the AOF may be more.</summary>
public sealed class LargeGroupTests
{
    private const int Commands = 33;

    private readonly byte[] _command = GC.AllocateUninitializedArray<byte>(64 << 20);
    private readonly FrameBuilder _frames = new(new ChainPosition(1, 0)) { MayPileUp = true };

    public LargeGroupTests() => Skip.If(GC.GetGCMemoryInfo().TotalAvailableMemoryBytes < 8L << 30, "It needs 8 GB of memory.");

    [SkippableFact]
    public void Group_of_over_two_gigabytes_waits_as_whole_frames_in_order()
    {
        for (int command = 0; command < Commands; command++)
        {
            _frames.AppendAnywhere(_command);
            _frames.MayBreak();
        }

        long number = 0;
        foreach (ByteBuffer piece in _frames.Waiting.Where(piece => piece.Length > 0))
        {
            Assert.Equal(HeaderStatus.Valid, FrameHeader.Parse(piece.Span, out FrameHeader header, out int size));
            Assert.Equal((++number, _command.Length, piece.Length), (header.Number, header.Length, size + header.Length));
        }

        Assert.Equal(Commands, number);
        _frames.Take(_frames.WaitingBytes - 10, keep: 0);
        Assert.Equal(10, _frames.WaitingBytes);
    }

    [SkippableFact]
    public void Transaction_that_no_reader_could_hold_is_refused_by_name() => Assert.Throws<TransactionTooLargeException>(() =>
    {
        for (int command = 0; command < Commands; command++)
            _frames.AppendAnywhere(_command);
    });
}
