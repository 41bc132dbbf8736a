using Microsoft.Extensions.Logging;

namespace ActorKv.Server;

/// <summary>Holds the process id while the server runs. As in Redis, failing to write it is only a warning.</summary>
internal sealed class PidFile(string path, ILogger log) : IDisposable
{
    public static PidFile? Write(string path, ILogger log)
    {
        var file = new PidFile(path, log);
        return path.Length > 0 && file.Try(() => File.WriteAllText(path, $"{Environment.ProcessId}\n")) ? file : null;
    }

    public void Dispose() => Try(() => File.Delete(path));

    private bool Try(Action action)
    {
        try
        {
            action();
            return true;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            log.LogWarning("The pid file can't be kept up to date: {Cause}", error.Message);
            return false;
        }
    }
}
