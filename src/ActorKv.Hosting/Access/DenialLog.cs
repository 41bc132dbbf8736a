using ActorKv.Commands;
using ActorKv.Resp;

namespace ActorKv.Hosting.Access;

/// <summary>What ACL LOG groups denials by.</summary>
internal sealed record Incident(Reason Reason, CallSite Site, string Subject, string UserName);

/// <summary>The latest denials, newest first, and the counts of all. Any thread may use it.</summary>
internal sealed class DenialLog(Func<int> mostEntries, TimeProvider clock)
{
    private const int EntriesSearched = 10;
    private const long GroupingMilliseconds = 60_000;

    private readonly Lock _lock = new();
    private readonly LinkedList<Entry> _entries = [];
    private readonly long[] _counts = new long[(int)Reason.Channel + 1];
    private long _nextId;

    private long Now => clock.GetUtcNow().ToUnixTimeMilliseconds();

    public long CountOf(Reason reason) => Volatile.Read(ref _counts[(int)reason]);

    public void Add(Incident incident, string client)
    {
        lock (_lock)
        {
            _counts[(int)incident.Reason]++;
            long now = Now;
            Entry? earlier = _entries.Take(EntriesSearched)
                .FirstOrDefault(entry => entry.Incident == incident && now - entry.Updated <= GroupingMilliseconds);
            if (earlier is not null)
                _entries.Remove(earlier);
            _entries.AddFirst(
                new Entry(earlier?.Id ?? _nextId++, incident, (earlier?.Count ?? 0) + 1, client, earlier?.Created ?? now, now));
            while (_entries.Count > mostEntries())
                _entries.RemoveLast();
        }
    }

    public void Clear()
    {
        lock (_lock)
            _entries.Clear();
    }

    public void Write(ReplyWriter reply, long most)
    {
        List<Entry> shown;
        lock (_lock)
            shown = [.. _entries.Take((int)Math.Clamp(most, 0, int.MaxValue))];
        reply.Array(shown.Count);
        shown.ForEach(entry => Write(reply, entry));
    }

    private void Write(ReplyWriter reply, Entry entry)
    {
        Incident incident = entry.Incident;
        reply.Map(10);
        Field("count").Integer(entry.Count);
        Field("reason").Bulk(incident.Reason.ToString().ToLowerInvariant());
        Field("context").Bulk(incident.Site.ToString().ToLowerInvariant());
        Field("object").Bulk(incident.Subject);
        Field("username").Bulk(incident.UserName);
        Field("age-seconds").Double((Now - entry.Updated) / 1000.0);
        Field("client-info").Bulk(entry.Client);
        Field("entry-id").Integer(entry.Id);
        Field("timestamp-created").Integer(entry.Created);
        Field("timestamp-last-updated").Integer(entry.Updated);

        ReplyWriter Field(string name)
        {
            reply.Bulk(name);
            return reply;
        }
    }

    private sealed record Entry(long Id, Incident Incident, long Count, string Client, long Created, long Updated);
}
