using ActorKv.Node;
using ActorKv.Node.Dispatch;
using ActorKv.Storage;
using ActorKv.Storage.Files;
using ActorKv.Storage.Repair;

namespace ActorKv.Hosting.Telemetry;

/// <summary>The instants of the oldest AOF's base and of the oldest snapshot, in Unix milliseconds.</summary>
internal sealed record Reach(long? OldestAof, long? OldestSnapshot, int KeptFiles, string? Error = null);

/// <summary>
/// How far back <c>actorkv restore</c> can go. A thread of its own looks at the files, only while someone is asking.
/// </summary>
internal sealed class RestoreReach(NodeEnvironment environment)
{
    private static readonly TimeSpan Freshness = TimeSpan.FromSeconds(2);

    private volatile Reach? _latest;
    private long _lookedAt;
    private bool _isLooking;

    /// <summary>Never waits. Null until the first look has ended.</summary>
    public Reach? Latest()
    {
        if (environment.Clock.GetElapsedTime(_lookedAt) >= Freshness && !Interlocked.Exchange(ref _isLooking, true))
            Threads.Start("restore reach", Look);
        return _latest;
    }

    private void Look()
    {
        try
        {
            IReadOnlyList<HistoryFile> kept = environment.History.List();
            _latest = new Reach(Oldest(kept, environment.AofPath), Oldest(kept, environment.SnapshotPath), kept.Count);
        }
        catch (IOException error)
        {
            _latest = new Reach(null, null, 0, error.Message);
        }

        _lookedAt = environment.Clock.GetTimestamp();
        Volatile.Write(ref _isLooking, false);
    }

    /// <summary>
    /// Under a wrong clock the oldest file need not have the earliest stamp. No base is later than its file's replacement.
    /// </summary>
    private long? Oldest(IReadOnlyList<HistoryFile> kept, string livePath) => kept
        .Where(file => History.OriginalName(file.Path) == Path.GetFileName(livePath))
        .Append(new HistoryFile(livePath, environment.Clock.GetUtcNow()))
        .Min(file => InstantOf(file.Path) is { } instant
            ? Math.Min(instant, file.SupersededAt.ToUnixTimeMilliseconds())
            : (long?)null);

    private long? InstantOf(string path)
    {
        try
        {
            using IFile file = environment.Files.OpenRead(path);
            return BaseInstant.Of(file);
        }
        catch (IOException) when (!environment.Files.FileExists(path))
        {
            return null;
        }
    }
}
