using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization;
using ActorKv.Storage.Repair;
using Spectre.Console;

namespace ActorKv.Server.Tools;

/// <summary>Results go to standard output. Progress and questions go to standard error, and only if a person is there.</summary>
internal sealed class Terminal(TextWriter output, TextWriter error)
{
    private static readonly JsonSerializerOptions JsonOptions = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.CamelCase,
        Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        Converters = { new JsonStringEnumConverter(JsonNamingPolicy.CamelCase) },
    };

    private IAnsiConsole? _progressScreen;
    private IAnsiConsole? _tableScreen;
    private ProgressTask? _task;

    public TextWriter Out => output;

    public TextWriter Error => error;

    /// <summary>Null if nobody can be asked.</summary>
    public TextReader? Keyboard { get; init; }

    public bool ShowsOutput => _tableScreen is not null;

    public static Terminal ForConsole(TextWriter output) => new(output, Console.Error)
    {
        Keyboard = Console.IsInputRedirected || Console.IsErrorRedirected ? null : Console.In,
        _progressScreen = Console.IsErrorRedirected ? null : Screen(Console.Error),
        _tableScreen = Console.IsOutputRedirected ? null : Screen(Console.Out),
    };

    public static string Json(object? value) => JsonSerializer.Serialize(value, JsonOptions);

    public void WriteJson(object value) => output.WriteLine(Json(value));

    public void WriteLine(string line) => output.WriteLine(Display.Safe(line));

    public bool Confirm(string question)
    {
        output.Flush();
        error.Write($"{question} [y/N] ");
        return Keyboard?.ReadLine()?.Trim().ToLowerInvariant() is "y" or "yes";
    }

    /// <summary>A <see cref="FileProgress"/> for the work in <see cref="WithProgress"/>.</summary>
    public void Report(string path, long done, long total)
    {
        if (_task is not null)
        {
            _task.Description = Markup.Escape(Display.Safe(Path.GetFileName(path)));
            _task.MaxValue = total + 1;
            _task.Value = done;
        }
    }

    public T WithProgress<T>(Func<T> work)
    {
        if (_progressScreen is not { Profile.Capabilities.Ansi: true, Profile.Width: > 0 })
            return work();

        output.Flush();
        return _progressScreen.Progress()
            .AutoClear(true)
            .Columns(new SpinnerColumn(), new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn())
            .Start(bars =>
            {
                _task = bars.AddTask("Working");
                return work();
            });
    }

    /// <summary>An empty table is left out.</summary>
    public void WriteTable(string[] headings, IEnumerable<object[]> rows)
    {
        string[][] cells = [.. rows.Select(row => row.Select(cell => $"{cell}").ToArray())];
        if (cells.Length == 0)
            return;

        output.WriteLine();
        if (_tableScreen is { Profile.Width: > 0 })
        {
            Table table = new Table().RoundedBorder().AddColumns(headings);
            Array.ForEach(cells, row => table.AddRow(row.Select(cell => new Text(cell))));
            output.Flush();
            _tableScreen.Write(table);
            return;
        }

        int[] widths = [.. headings.Select((heading, column) => cells.Max(row => Math.Max(heading.Length, row[column].Length)))];
        foreach (string[] row in cells.Prepend(headings))
            output.WriteLine(string.Join("  ", row.Select((cell, column) => cell.PadRight(widths[column]))).TrimEnd());
    }

    private static IAnsiConsole Screen(TextWriter writer) =>
        AnsiConsole.Create(new AnsiConsoleSettings { Out = new AnsiConsoleOutput(writer), Interactive = InteractionSupport.Yes });
}
