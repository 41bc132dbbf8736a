using System.CommandLine;
using ActorKv.Storage.Files;

namespace ActorKv.Server.Tools;

/// <summary>What a tool takes from outside.</summary>
internal sealed record ToolContext(IFileSystem Files, TimeProvider Clock, Terminal Terminal);

internal static class ExitCode
{
    public const int Done = 0;

    /// <summary>The data is damaged, or does not hold what was asked for.</summary>
    public const int BadData = 1;

    /// <summary>Nothing is known against the data: the usage is wrong, or a file can't be read, written or understood.</summary>
    public const int CannotRun = 2;
}

/// <summary>The command line of the tools. A server's start never comes here, so it loads none of their libraries.</summary>
internal static class ToolProgram
{
    public static int Run(string[] args)
    {
        using var output = new StreamWriter(Console.OpenStandardOutput(), bufferSize: 1 << 16);
        var files = new TolerantFileSystem(
            PhysicalFileSystem.Instance, warning => Console.Error.WriteLine($"actorkv: warning: {Display.Safe(warning)}"));
        return Run(args, new ToolContext(files, TimeProvider.System, Terminal.ForConsole(output)));
    }

    public static int Run(string[] args, ToolContext context)
    {
        var root = new RootCommand
        {
            new CheckTool(context).Command, new InspectTool(context).Command, new RestoreTool(context).Command,
            new BackupTool(context).Command,
            ClusterTool.Group(context),
        };

        // Without this, a key pattern that starts with @ would name a file of arguments.
        ParseResult parsed = root.Parse(args, new ParserConfiguration { ResponseFileTokenReplacer = null });
        if (parsed.Errors.Count > 0)
        {
            foreach (string message in parsed.Errors.Select(error => error.Message).Distinct())
                context.Terminal.Error.WriteLine($"actorkv: {Display.Safe(message)}");
            context.Terminal.Error.WriteLine($"For the usage, run: actorkv {args[0]} --help");
            return ExitCode.CannotRun;
        }

        return parsed.Invoke(new InvocationConfiguration
        {
            Output = context.Terminal.Out,
            Error = context.Terminal.Error,
            EnableDefaultExceptionHandler = false,
            ProcessTerminationTimeout = null,
        });
    }
}
