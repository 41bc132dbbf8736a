using ActorKv.Hosting;
using ActorKv.Hosting.Logging;
using ActorKv.Hosting.Settings;
using ActorKv.Node.Recovery;
using ActorKv.Server;
using ActorKv.Server.Limits;
using ActorKv.Server.Tools;
using Microsoft.Extensions.Logging;

FileSizeLimit.FailWritesInsteadOfExiting();
if (args is ["help", "check" or "inspect" or "restore" or "backup" or "cluster" or "health", ..])
    args = [.. args[1..], "--help"];

switch (args)
{
    case ["--help" or "-h", ..] or ["help"] or ["help", "help" or "--help" or "-h"]:
        Console.WriteLine(HelpText.Usage);
        return 0;
    case ["help", var topic, ..]:
        Console.Error.WriteLine($"actorkv: there is no command '{Display.Safe(topic)}'. For the usage, run: actorkv help");
        return ExitCode.CannotRun;
    case ["--version" or "-v", ..]:
        Console.WriteLine($"ActorKv {Product.Version} (Redis {Product.RedisVersion} protocol)");
        return 0;
    case ["check" or "inspect" or "restore" or "backup" or "cluster", ..]:
        return ToolProgram.Run(args);
    case ["health", .. var rest]:
        return HealthTool.Run(rest).GetAwaiter().GetResult();
}

CompilerThread.Keep();
FatalExit.CatchUnhandledExceptions();
try
{
    DescriptorBudget.CheckLimit();
    Serve(args);
}
catch (Exception error) when (error is SettingsException or StartUpException)
{
    FatalExit.Refuse(error.Message);
}

return 0;

static void Serve(string[] args)
{
    LoadedSettings loaded = SettingsLoader.Load(args);
    LiveSettings? settings = null;
    var log = new LogWriter(loaded.Settings.LogFile, () => (settings?.Current ?? loaded.Settings).LogLevel)
    {
        Format = () => (settings?.Current ?? loaded.Settings).LogFormat,
    };
    FatalExit.Log = log;
    AppDomain.CurrentDomain.ProcessExit += (_, _) => log.Flush();
    settings = new LiveSettings(loaded, log);
    log.LogInformation("ActorKv {Version} is starting, pid {Pid}", Product.Version, Environment.ProcessId);
    foreach (string notice in loaded.Notices)
        log.LogWarning("{Notice}", notice);

    ThreadBudget.Reserve(loaded.Settings);
    new ServerHost(settings, log).Run().GetAwaiter().GetResult();
}
