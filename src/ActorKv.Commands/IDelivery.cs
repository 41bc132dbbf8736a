namespace ActorKv.Commands;

/// <summary>Something that a command has for another client. Like a reply, it leaves only once its batch is durable.</summary>
internal interface IDelivery
{
    void Deliver(DeliveryErrors errors);
}

/// <summary>Bytes for a client that are not a reply, such as a published message.</summary>
internal interface IPush
{
    /// <summary>About how much memory it holds while it waits.</summary>
    int Size { get; }

    /// <summary>Called on the client's own thread, which writes nothing if the client no longer wants it.</summary>
    void WriteTo(Resp.ReplyWriter output);
}

/// <summary>What a client that the batch has served gets in place of its reply. Each is null if the reply stands.</summary>
internal readonly record struct DeliveryErrors(string? OfWrite, string? OfRead);
