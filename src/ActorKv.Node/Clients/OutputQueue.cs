using System.Buffers;
using System.Runtime.CompilerServices;

namespace ActorKv.Node.Clients;

/// <summary>Bytes on their way to a client, in pooled pieces, so an idle client holds none.</summary>
internal sealed class OutputQueue
{
    private const int FirstPiece = 16 << 10;
    private const int LaterPieces = 256 << 10;

    private readonly Queue<byte[]> _full = new();
    private byte[] _last = [];
    private int _written;
    private int _sent;

    public long Length { get; private set; }

    /// <summary>The next bytes to send.</summary>
    public ReadOnlySpan<byte> Front =>
        _full.TryPeek(out byte[]? first) ? first.AsSpan(_sent) : _last.AsSpan(_sent, _written - _sent);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Append(ReadOnlySpan<byte> bytes)
    {
        Length += bytes.Length;
        if (bytes.TryCopyTo(_last.AsSpan(_written)))
            _written += bytes.Length;
        else
            AppendInPieces(bytes);
    }

    /// <summary>Drops bytes of <see cref="Front"/>.</summary>
    public void Consume(int count)
    {
        _sent += count;
        Length -= count;
        if (_full.TryPeek(out byte[]? first) && _sent == first.Length)
        {
            ArrayPool<byte>.Shared.Return(_full.Dequeue());
            _sent = 0;
        }
        else if (Length == 0)
        {
            ArrayPool<byte>.Shared.Return(_last);
            _last = [];
            _written = 0;
            _sent = 0;
        }
    }

    private void AppendInPieces(ReadOnlySpan<byte> bytes)
    {
        while (!bytes.IsEmpty)
        {
            if (_written == _last.Length)
            {
                if (_written > 0)
                    _full.Enqueue(_last);
                _last = ArrayPool<byte>.Shared.Rent(Length > FirstPiece ? LaterPieces : FirstPiece);
                _written = 0;
            }

            int count = Math.Min(bytes.Length, _last.Length - _written);
            bytes[..count].CopyTo(_last.AsSpan(_written));
            _written += count;
            bytes = bytes[count..];
        }
    }
}
