using Microsoft.Extensions.Logging;

namespace ActorKv.Cluster;

/// <summary>
/// Says each thing at most once a minute, since a cluster tries everything again and again. Any thread may use it.
/// </summary>
internal sealed class ThrottledLog(ILogger log, TimeProvider clock)
{
    private const int MostRemembered = 1000;

    private static readonly TimeSpan Quiet = TimeSpan.FromMinutes(1);

    private readonly Dictionary<string, long> _saidAt = [];

    /// <param name="subject">What counts as the same thing, where the text varies.</param>
    public void Say(LogLevel level, string text, string? subject = null)
    {
        if (!log.IsEnabled(level))
            return;
        lock (_saidAt)
        {
            if (_saidAt.TryGetValue(subject ?? text, out long saidAt) && clock.GetElapsedTime(saidAt) < Quiet)
                return;
            if (_saidAt.Count == MostRemembered)
                _saidAt.Clear();
            _saidAt[subject ?? text] = clock.GetTimestamp();
        }

        log.Log(level, "{Text}", text);
    }
}
