namespace ActorKv.Commands;

/// <summary>Something that a command has for another client. Like a reply, it leaves only once its batch is durable.</summary>
internal interface IDelivery
{
    /// <param name="notDurable">The error for the batch's writes if they are not durable, or null.</param>
    void Deliver(string? notDurable);
}

/// <summary>Bytes for a client that are not a reply, such as a published message.</summary>
internal interface IPush
{
    /// <summary>About how much memory it holds while it waits.</summary>
    int Size { get; }

    /// <summary>Called on the client's own thread, which writes nothing if the client no longer wants it.</summary>
    void WriteTo(Resp.ReplyWriter output);
}
