using ActorKv.Resp;

namespace ActorKv.Commands.Messaging;

/// <summary>A published message, and those who were listening at that point in the order.</summary>
internal sealed record Message(byte[] Channel, byte[] Payload, List<Subscription> Listeners) : IDelivery
{
    public void Deliver(DeliveryErrors errors)
    {
        foreach (Subscription listener in Listeners)
            listener.Session.Push(new Copy(Channel, Payload, listener));
    }

    private sealed record Copy(byte[] Channel, byte[] Payload, Subscription Listener) : IPush
    {
        public int Size => Channel.Length + Payload.Length + 64;

        public void WriteTo(ReplyWriter output)
        {
            if (Listener.IsEnded)
                return;

            output.Push(Listener.Kind == TopicKind.Pattern ? 4 : 3);
            output.Bulk(
                Listener.Kind switch { TopicKind.Channel => "message"u8, TopicKind.Pattern => "pmessage"u8, _ => "smessage"u8 });
            if (Listener.Kind == TopicKind.Pattern)
                output.Bulk(Listener.Topic);
            output.Bulk(Channel);
            output.Bulk(Payload);
        }
    }
}
