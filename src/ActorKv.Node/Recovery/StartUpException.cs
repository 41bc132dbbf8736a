using ActorKv.Storage;

namespace ActorKv.Node.Recovery;

/// <summary>The node can't start. The message tells the user why, and what to do.</summary>
internal sealed class StartUpException(string message) : Exception(message)
{
    public static StartUpException For(DataFileException error, NodeEnvironment environment, CancellationToken cancellation)
    {
        string lastWrite = error.LastGoodWrite is { } time
            ? $" The last good write was at {time:yyyy-MM-dd'T'HH:mm:ss.fff'Z'}."
            : "";
        string remedy =
            error.Problem == FileProblem.Unsupported ? "" : $" {RepairAdvice.For(error.Path, environment, cancellation)}";
        return new StartUpException($"{error.Message}.{lastWrite} The file has not been changed.{remedy}");
    }

    /// <summary>Runs work on the data directory, whose failure stops start-up.</summary>
    public static T From<T>(Func<T> work)
    {
        try
        {
            return work();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new StartUpException(error.Message);
        }
    }

    /// <inheritdoc cref="From{T}"/>
    public static void From(Action work) => From(() =>
    {
        work();
        return true;
    });

    /// <summary>Quotes a path, where it needs that to run as printed.</summary>
    public static string ForShell(string path) =>
        path.All(letter => char.IsLetterOrDigit(letter) || "/._-".Contains(letter)) ? path : $"'{path.Replace("'", "'\\''")}'";
}
