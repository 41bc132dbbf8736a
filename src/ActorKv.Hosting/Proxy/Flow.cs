using ActorKv.Hosting.Gateway;

namespace ActorKv.Hosting.Proxy;

/// <summary>
/// One direction of a relay. It holds at most one read's worth of bytes, and reads no more until the target has taken those.
/// </summary>
internal sealed class Flow(ClientSocket source, ClientSocket target)
{
    private ReadOnlyMemory<byte> _unsent;
    private bool _mayRead = true;
    private bool _mayWrite = true;
    private bool _isSourceClosed;

    /// <summary>The source has no more to say, and the target has been told so.</summary>
    public bool HasEnded { get; private set; }

    /// <summary>What the source still sends is dropped.</summary>
    public bool IsTargetBroken { get; private set; }

    public void OnSourceReady(Readiness readiness)
    {
        _mayRead |= (readiness & ~Readiness.Writable) != 0;
        _isSourceClosed |= (readiness & (Readiness.PeerClosed | Readiness.HungUp)) != 0;
    }

    public void OnTargetReady(Readiness readiness) =>
        _mayWrite |= (readiness & (Readiness.Writable | Readiness.Failed | Readiness.HungUp)) != 0;

    /// <summary>Moves one piece, so that other connections get their turns. True if there may be another at once.</summary>
    public bool Pump(byte[] buffer)
    {
        _unsent = _unsent[Send(_unsent.Span)..];
        if (!_unsent.IsEmpty || !_mayRead || HasEnded)
            return false;

        // A short read has emptied the socket, and more data brings a new event. The end of the stream may not.
        int count = source.Receive(buffer);
        _mayRead = count == buffer.Length || (count > 0 && _isSourceClosed);
        if (count > 0)
        {
            _unsent = buffer.AsSpan(Send(buffer.AsSpan(0, count))..count).ToArray();
        }
        else if (count != ClientSocket.WouldBlock)
        {
            HasEnded = true;
            target.EndOutput();
        }

        return _mayRead && _unsent.IsEmpty;
    }

    /// <summary>Returns how many of the bytes are dealt with.</summary>
    private int Send(ReadOnlySpan<byte> bytes)
    {
        int sent = 0;
        while (sent < bytes.Length && _mayWrite && !IsTargetBroken)
        {
            int count = target.Send(bytes[sent..]);
            _mayWrite = count != ClientSocket.WouldBlock;
            IsTargetBroken = count == ClientSocket.Broken;
            sent += Math.Max(0, count);
        }

        return IsTargetBroken ? bytes.Length : sent;
    }
}
