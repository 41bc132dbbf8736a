using System.Collections.Concurrent;
using System.Text;
using ActorKv.Server.Settings;
using Microsoft.Extensions.Logging;

namespace ActorKv.Server.Logging;

/// <summary>
/// Writes messages in the shape of Redis's log, so that the tools that read one read the other. A thread of its own does
/// the writing, so that a stalled disk or a full pipe holds up no caller.
/// </summary>
internal sealed class LogWriter : ILoggerProvider, ILogger
{
    private const int DiskFull = 28;
    private const int MostWaiting = 10_000;
    private static readonly TimeSpan LongestFlush = TimeSpan.FromSeconds(5);

    private readonly string _path;
    private readonly Func<LogLevel> _level;
    private readonly TimeProvider _time;
    private readonly BlockingCollection<byte[]> _waiting = new(MostWaiting);
    private int _unwritten;

    /// <summary>An empty path means standard output. Throws <see cref="SettingsException"/> if the file can't be opened.</summary>
    public LogWriter(string path, Func<LogLevel> level, TimeProvider? time = null)
    {
        (_path, _level, _time) = (path, level, time ?? TimeProvider.System);
        if (TryAppend([]) is { HResult: not DiskFull } error)
            throw new SettingsException($"logfile: can't open {path}: {error.Message}");
        new Thread(WriteAll) { IsBackground = true, Name = "log writer" }.Start();
    }

    public Func<LogFormat> Format { get; init; } = () => LogFormat.Legacy;

    public ILogger CreateLogger(string categoryName) => this;

    public bool IsEnabled(LogLevel logLevel) => logLevel != LogLevel.None && logLevel >= _level();

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public void Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
    {
        if (!IsEnabled(logLevel))
            return;

        string message = formatter(state, exception);
        string text = Format() switch
        {
            LogFormat.Json => FieldLines.Json(_time.GetUtcNow(), logLevel, message, exception),
            LogFormat.Logfmt => FieldLines.Logfmt(_time.GetUtcNow(), logLevel, message, exception),
            _ => LegacyLines(logLevel, message, exception),
        };

        // A message that can't be written is dropped: the log must not take the node down with it.
        Interlocked.Increment(ref _unwritten);
        if (!_waiting.TryAdd(Encoding.UTF8.GetBytes(text)))
            Interlocked.Decrement(ref _unwritten);
    }

    /// <summary>Waits for the messages so far to be written, but not for a stalled disk.</summary>
    public void Flush() => SpinWait.SpinUntil(() => Volatile.Read(ref _unwritten) == 0, LongestFlush);

    public void Dispose() => Flush();

    private static void AppendLine(StringBuilder text, string prefix, string message)
    {
        text.Append(prefix);
        foreach (char letter in message)
        {
            if (char.IsControl(letter) || letter is '\u2028' or '\u2029')
                text.Append($"\\x{(int)letter:x2}");
            else
                text.Append(letter);
        }

        text.Append('\n');
    }

    private string LegacyLines(LogLevel logLevel, string message, Exception? exception)
    {
        char mark = logLevel switch { LogLevel.Trace => '.', LogLevel.Debug => '-', LogLevel.Information => '*', _ => '#' };
        string prefix = $"{Environment.ProcessId}:M {_time.GetLocalNow():dd MMM yyyy HH:mm:ss.fff} {mark} ";
        var text = new StringBuilder();
        AppendLine(text, prefix, message);
        foreach (string line in exception?.ToString().Split('\n') ?? [])
            AppendLine(text, prefix + "  | ", line);
        return text.ToString();
    }

    private void WriteAll()
    {
        foreach (byte[] message in _waiting.GetConsumingEnumerable())
        {
            TryAppend(message);
            Interlocked.Decrement(ref _unwritten);
        }
    }

    /// <summary>Opens the file each time, so that it can be rotated without a signal.</summary>
    private Exception? TryAppend(ReadOnlySpan<byte> bytes)
    {
        try
        {
            using Stream stream = _path is ""
                ? Console.OpenStandardOutput()
                : new FileStream(_path, FileMode.Append, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
            stream.Write(bytes);
            return null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException)
        {
            // The last of these is how .NET reports a file that has reached its size limit.
            return error;
        }
    }
}
