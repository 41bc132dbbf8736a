using System.CommandLine;
using System.CommandLine.Parsing;
using ActorKv.Storage;
using ActorKv.Storage.Repair;

namespace ActorKv.Server.Tools;

/// <summary>What the tools share: <c>--json</c>, the kinds of option, and how a failure ends.</summary>
internal abstract class Tool
{
    private readonly Option<bool> _json = new("--json") { Description = "Print one JSON object instead of text" };

    protected Tool(ToolContext context, string name, string description)
    {
        Context = context;
        Command = new Command(name, description) { _json };
        Command.SetAction(Invoke);
    }

    public Command Command { get; }

    protected ToolContext Context { get; }

    protected Terminal Terminal => Context.Terminal;

    protected bool AsJson { get; private set; }

    protected static int ExitCodeOf(Verdict verdict) => verdict switch
    {
        Verdict.Sound => ExitCode.Done,
        Verdict.Unsupported => ExitCode.CannotRun,
        _ => ExitCode.BadData,
    };

    protected static Option<long?> TimeOption(string name, string description, TimeProvider clock) => new(name)
    {
        Description = $"{description}: ISO 8601 (UTC unless it has a zone), as in the node's log (local), or Unix time",
        HelpName = "time",
        CustomParser = result =>
        {
            try
            {
                return TimeParser.Parse(result.Tokens[0].Value, clock);
            }
            catch (FormatException error)
            {
                return Reject<long?>(result, $"{name}: {error.Message}");
            }
        },
    };

    protected static Option<int> CountOption(string name, string description, int usual, int most) => new(name)
    {
        Description = description,
        HelpName = "n",
        DefaultValueFactory = _ => usual,
        CustomParser = result => int.TryParse(result.Tokens[0].Value, out int count) && count >= 0 && count <= most
            ? count
            : Reject<int>(result, $"{name} needs a number from 0 to {most}."),
    };

    protected static string ParsePath(ArgumentResult result) => result.Tokens[0].Value switch
    {
        "" => Reject<string>(result, "A path can't be empty."),
        ['-', '-', ..] option => Reject<string>(result, $"There is no option {option}."),
        var path => Path.TrimEndingDirectorySeparator(Path.GetFullPath(path)),
    };

    protected static T Reject<T>(ArgumentResult result, string message)
    {
        result.AddError(message);
        return default!;
    }

    protected abstract int Run(ParseResult arguments);

    private int Invoke(ParseResult arguments)
    {
        AsJson = arguments.GetValue(_json);
        try
        {
            return Run(arguments);
        }
        catch (Exception error) when (error is IOException or DataFileException or RefusalException)
        {
            bool isBadData = error is RefusalException or DataFileException { Problem: FileProblem.Damaged };
            if (AsJson)
                Terminal.WriteJson(new { Status = isBadData ? "refused" : "failed", Error = error.Message });
            else
                Terminal.Error.WriteLine($"actorkv: {Display.Safe(error.Message)}");
            return isBadData ? ExitCode.BadData : ExitCode.CannotRun;
        }
    }
}
