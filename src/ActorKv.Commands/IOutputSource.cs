namespace ActorKv.Commands;

/// <summary>
/// Bytes that a client's thread takes only as fast as the client reads them. <see cref="Session.Wake"/> says that there are
/// more. It is disposed when the client has gone.
/// </summary>
internal interface IOutputSource : IDisposable
{
    /// <summary>The client must be closed, whatever it has yet to read.</summary>
    bool IsBroken { get; }

    /// <summary>Returns the count; 0 if there is nothing for now.</summary>
    int Read(Span<byte> buffer);
}
