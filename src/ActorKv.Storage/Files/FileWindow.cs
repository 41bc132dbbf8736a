using System.IO.Hashing;
using System.Runtime.CompilerServices;

namespace ActorKv.Storage.Files;

/// <summary>
/// Reads a file forwards through one buffer, up to the length that it had when opened. The buffer grows only to hold
/// what is asked for and is really there, so a damaged length can't make it allocate.
/// </summary>
internal sealed class FileWindow(IFile file, string path, long? length = null)
{
    private const int UsualSize = 256 << 10;

    private int _end;
    private int _summedTo;
    private long _bufferOffset;
    private Crc64? _checksum;

    public IFile File => file;

    /// <summary>For messages.</summary>
    public string Path => path;

    public long Length { get; } = length ?? file.Length;

    public long Offset => _bufferOffset + Start;

    public long Remaining => Length - Offset;

    /// <summary>Holds the bytes of the latest <see cref="Peek"/>, from <see cref="Start"/> on.</summary>
    public byte[] Buffer { get; private set; } = [];

    public int Start { get; private set; }

    /// <summary>Told the offset each time that more of the file is read.</summary>
    public Action<long>? Progress { get; set; }

    /// <summary>At least <paramref name="count"/> bytes, unless the file ends first. Valid until the next peek or seek.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<byte> Peek(int count)
    {
        if (count > _end - Start)
            Fill(count);
        return new ReadOnlySpan<byte>(Buffer, Start, _end - Start);
    }

    /// <summary>Passes bytes that a peek has shown.</summary>
    public void Skip(int count) => Start += count;

    /// <summary>Not while a checksum runs.</summary>
    public void Seek(long offset)
    {
        if (offset >= _bufferOffset && offset <= _bufferOffset + _end)
            Start = (int)(offset - _bufferOffset);
        else
        {
            _bufferOffset = offset;
            Start = 0;
            _end = 0;
        }
    }

    public void StartChecksum()
    {
        _checksum = RedisCrc.Start();
        _summedTo = Start;
    }

    /// <summary>The CRC-64 of the bytes skipped since <see cref="StartChecksum"/>.</summary>
    public ulong EndChecksum()
    {
        SumSkippedBytes();
        ulong sum = _checksum!.GetCurrentHashAsUInt64();
        _checksum = null;
        return sum;
    }

    private void SumSkippedBytes() => _checksum?.Append(Buffer.AsSpan(_summedTo, Start - _summedTo));

    private void Fill(int count)
    {
        if (_bufferOffset + _end >= Length)
            return;

        SumSkippedBytes();
        int size = (int)Math.Min(Math.Max(count, UsualSize), Remaining);
        byte[] target = size > Buffer.Length ? GC.AllocateUninitializedArray<byte>(size) : Buffer;
        Buffer.AsSpan(Start, _end - Start).CopyTo(target);
        Buffer = target;
        _bufferOffset = Offset;
        _end -= Start;
        Start = 0;
        _summedTo = 0;

        _end += file.Read(_bufferOffset + _end, Buffer.AsSpan(_end, size - _end));
        if (_end < size)
            throw new IOException($"{path} became shorter while it was being read.");
        Progress?.Invoke(Offset);
    }
}
