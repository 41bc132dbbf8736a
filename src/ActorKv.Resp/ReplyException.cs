namespace ActorKv.Resp;

internal enum ReplyFault
{
    /// <summary>The stream ended before a whole reply had come.</summary>
    Truncated,
    Malformed,
    TooLarge,
    TooDeep,
}

/// <summary>No reply can be read, now or later: the connection has lost its place and must be closed.</summary>
internal sealed class ReplyException(ReplyFault fault) : IOException(fault switch
{
    ReplyFault.Truncated => "The node has closed the connection",
    ReplyFault.TooLarge => "The answer is too large",
    ReplyFault.TooDeep => "The answer is nested too deeply",
    _ => "The answer is not Redis's protocol",
})
{
    public ReplyFault Fault => fault;
}
