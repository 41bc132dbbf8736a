using ActorKv.Hosting.Settings;
using ActorKv.Node.Clients;
using Microsoft.Extensions.Logging;

namespace ActorKv.Hosting.Gateway;

/// <summary>Closes clients that leave too much output unread: by their own class's limits, and by the total for all.</summary>
internal sealed class OutputGuard(OutputBudget budget, LiveSettings settings, ClientList clients, TimeProvider clock, ILogger log)
{
    private readonly Lock _choosing = new();
    private long _closedByClass;
    private long _closedByTotal;

    public long ClosedByClass => _closedByClass;

    public long ClosedByTotal => _closedByTotal;

    /// <summary>Called on the client's own thread.</summary>
    public void CheckLimits(Client client, long output, long now)
    {
        // A replica's output waits in the backlog, which has the limits.
        if (client.Source is not null)
            return;
        OutputLimits limits = settings.Current.OutputLimits;
        OutputLimit limit = client.Subscriptions.Total > 0 ? limits.PubSub : limits.Normal;
        client.AtSoftLimitSince = limit.Soft > 0 && output >= limit.Soft ? client.AtSoftLimitSince ?? now : null;
        bool isOver = (limit.Hard > 0 && output >= limit.Hard)
            || (client.AtSoftLimitSince is { } since && clock.GetElapsedTime(since, now).TotalSeconds >= limit.SoftSeconds + 1.0);
        if (isOver && !client.IsKilled)
            Close(client, "its output has reached client-output-buffer-limit", ref _closedByClass);
    }

    /// <summary>Notes what a client now makes the node hold. Called on the client's own thread.</summary>
    public void Account(Client client, long bytes)
    {
        long growth = bytes - client.BufferedBytes;
        client.BufferedBytes = bytes;
        if (!budget.Add(growth) && growth > 0)
            CloseTheWorst();
    }

    public void CloseForLostReplies(Client client) =>
        Close(client, "the replies being made for clients have passed client-output-total-limit", ref _closedByTotal);

    private void CloseTheWorst()
    {
        lock (_choosing)
        {
            // Those that are already closing are about to let go of theirs.
            List<Client> holders = [.. clients.All.Where(client => client.BufferedBytes > 0)];
            long held = holders.Sum(client => client.BufferedBytes);
            foreach (Client client in holders.OrderByDescending(client => client.BufferedBytes)
                .TakeWhile(_ => held > budget.Limit))
            {
                held -= client.BufferedBytes;
                Close(client, "it has the most unread output, and the total has passed client-output-total-limit",
                    ref _closedByTotal);
            }
        }
    }

    private void Close(Client client, string cause, ref long count)
    {
        log.LogWarning(
            "Closing client id={Id} addr={Address} name={Name}: {Cause}.", client.Id, client.Address, client.Name, cause);
        Interlocked.Increment(ref count);
        client.Kill();
    }
}
