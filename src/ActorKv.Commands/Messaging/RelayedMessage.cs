namespace ActorKv.Commands.Messaging;

/// <summary>A PUBLISH on its way to the replication stream, which takes it from the batch. The AOF never gets it.</summary>
internal sealed record RelayedMessage(byte[] Command) : IDelivery
{
    public void Deliver(DeliveryErrors errors)
    {
    }
}
