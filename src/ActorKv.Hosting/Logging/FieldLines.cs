using System.Text;
using Microsoft.Extensions.Logging;

namespace ActorKv.Hosting.Logging;

internal enum LogFormat
{
    Legacy,
    Json,
    Logfmt,
}

/// <summary>A message as one line of named fields. Every text is quoted and escaped, so none can add a field or a line.</summary>
internal static class FieldLines
{
    public static string Json(DateTimeOffset time, LogLevel level, string message, Exception? error) =>
        $"{{{string.Join(',', Fields(time, level, message, error).Select(field => $"\"{field.Name}\":{field.Value}"))}}}\n";

    public static string Logfmt(DateTimeOffset time, LogLevel level, string message, Exception? error) =>
        $"{string.Join(' ', Fields(time, level, message, error).Select(field => $"{field.Name}={field.Value}"))}\n";

    private static IEnumerable<(string Name, string Value)> Fields(
        DateTimeOffset time, LogLevel level, string message, Exception? error)
    {
        yield return ("timestamp", Quote($"{time:yyyy-MM-dd'T'HH:mm:ss.fff'Z'}"));
        yield return ("pid", $"{Environment.ProcessId}");
        yield return ("level", Quote(level switch
        {
            LogLevel.Trace => "debug",
            LogLevel.Debug => "verbose",
            LogLevel.Information => "notice",
            LogLevel.Warning => "warning",
            _ => "error",
        }));
        yield return ("message", Quote(message));
        if (error is not null)
            yield return ("exception", Quote(error.ToString()));
    }

    private static string Quote(string text)
    {
        var quoted = new StringBuilder("\"");
        foreach (char letter in text)
        {
            if (char.IsControl(letter) || letter is '\u2028' or '\u2029')
                quoted.Append($"\\u{(int)letter:x4}");
            else
                quoted.Append(letter is '"' or '\\' ? "\\" : "").Append(letter);
        }

        return quoted.Append('"').ToString();
    }
}
