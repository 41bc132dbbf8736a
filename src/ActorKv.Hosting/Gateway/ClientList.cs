using System.Collections.Concurrent;

namespace ActorKv.Hosting.Gateway;

/// <summary>The connected clients. Any thread may use it.</summary>
internal sealed class ClientList
{
    private readonly ConcurrentDictionary<long, Client> _byId = new();
    private long _accepted;
    private long _rejected;
    private int _count;

    /// <summary>Includes those admitted but not yet added, and those that the proxy port passes on.</summary>
    public int Count => _count;

    public long Accepted => _accepted;

    public long Rejected => _rejected;

    /// <summary>Without those that have been killed, and are about to go.</summary>
    public IEnumerable<Client> All => _byId.Values.Where(client => !client.IsKilled).OrderBy(client => client.Id);

    /// <summary>Gives the new client's id, or null if there are too many.</summary>
    public long? TryAdmit(int maxClients)
    {
        if (Interlocked.Increment(ref _count) <= maxClients)
            return Interlocked.Increment(ref _accepted);
        Release();
        Reject();
        return null;
    }

    public void Reject() => Interlocked.Increment(ref _rejected);

    public Client? Find(long id) => _byId.GetValueOrDefault(id);

    public void Add(Client client) => _byId[client.Id] = client;

    public void Remove(Client client)
    {
        _byId.TryRemove(client.Id, out _);
        Release();
    }

    /// <summary>Gives back the place of one that was admitted and never added.</summary>
    public void Release() => Interlocked.Decrement(ref _count);

    /// <summary>
    /// Sends away those that came for the primary. An operator stays who awaits the outcome of SHUTDOWN, or follows a change
    /// of the cluster.
    /// </summary>
    public void DismissAll()
    {
        foreach (Client client in _byId.Values)
        {
            if (client is { Connection.ReliesOnPrimary: true }
                and not { LastCommand.Name: "shutdown", LaterReply: not null }
                and not { LastCommand.Name: "cluster|status" or "cluster|remove" })
            {
                client.Dismiss();
            }
        }
    }
}
