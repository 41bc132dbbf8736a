using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using System.Text;
using ActorKv.Hosting.Settings;
using ActorKv.Node.Dispatch;
using Microsoft.Extensions.Logging;

namespace ActorKv.Hosting.Logging;

/// <summary>
/// Writes messages in the shape of Redis's log, so that the tools that read one read the other. A thread of its own does
/// the writing, so that a stalled disk or a full pipe holds up no caller.
/// </summary>
internal sealed class LogWriter : ILoggerProvider, ILogger
{
    private const int DiskFull = 28;
    private const int MostWaiting = 10_000;
    private const int LongestFlushMilliseconds = 5000;

    private readonly LogOutput _output;
    private readonly Func<LogLevel> _level;
    private readonly TimeProvider _time;
    private readonly BlockingCollection<byte[]> _waiting = new(MostWaiting);
    private int _unwritten;
    private volatile bool _hasEnded;

    /// <summary>
    /// An empty path means standard output. Throws <see cref="SettingsException"/> if the file can't be opened.
    /// </summary>
    public LogWriter(string path, Func<LogLevel> level, TimeProvider? time = null)
    {
        _level = level;
        _time = time ?? TimeProvider.System;
        _output = path is "" ? LogOutput.StandardOutput : new LogOutput(path);
        if (_output.Reopen() is not (0 or DiskFull) and var error)
            throw new SettingsException($"logfile: can't open {path}: {Marshal.GetPInvokeErrorMessage(error)}");
        if (Threads.TryStart("log writer", WriteAll) is null)
            throw new SettingsException("The limit on threads is too low to start. Raise 'ulimit -u', or the limit on tasks.");
    }

    public Func<LogFormat> Format { get; init; } = () => LogFormat.Legacy;

    public bool IsInFile => _output != LogOutput.StandardOutput;

    public ILogger CreateLogger(string categoryName) => this;

    public bool IsEnabled(LogLevel logLevel) => logLevel != LogLevel.None && logLevel >= _level();

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public void Log<TState>(
        LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
    {
        if (!IsEnabled(logLevel))
            return;

        byte[] lines = Encode(logLevel, formatter(state, exception), exception);

        // A message that can't be written is dropped: the log must not take the node down with it.
        Interlocked.Increment(ref _unwritten);
        if (!_waiting.TryAdd(lines))
            Interlocked.Decrement(ref _unwritten);
    }

    public byte[] Encode(LogLevel level, string message, Exception? exception) => Encoding.UTF8.GetBytes(Format() switch
    {
        LogFormat.Json => FieldLines.Json(_time.GetUtcNow(), level, message, exception),
        LogFormat.Logfmt => FieldLines.Logfmt(_time.GetUtcNow(), level, message, exception),
        _ => LegacyLines(level, message, exception),
    });

    /// <summary>Writes on the caller's thread, after the messages so far, or ahead of them if they are held up.</summary>
    public void WriteLast(ReadOnlySpan<byte> lines, int patienceMilliseconds)
    {
        Flush();
        _hasEnded = true;
        _output.Reopen();
        _output.Write(lines, patienceMilliseconds);
    }

    /// <summary>Waits for the messages so far to be written, but not for a stalled disk. It allocates nothing.</summary>
    public void Flush()
    {
        long deadline = Environment.TickCount64 + LongestFlushMilliseconds;
        while (Volatile.Read(ref _unwritten) > 0 && !_hasEnded && Environment.TickCount64 < deadline)
            Thread.Sleep(1);
    }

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
            // Each time, so that the file can be rotated without a signal.
            _output.Reopen();
            _output.Write(message, Timeout.Infinite);
            Interlocked.Decrement(ref _unwritten);
        }
    }
}
