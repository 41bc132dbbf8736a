using ActorKv.Hosting;
using ActorKv.Node;
using ActorKv.Node.Lifecycle;
using ActorKv.Node.Recovery;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging.Abstractions;

namespace ActorKv.Server.Tools;

/// <summary>Gives a directory that has an AOF its snapshot, by running a node without a gateway on it.</summary>
internal static class SnapshotMaker
{
    /// <summary>Gives the cause of a failure, or null.</summary>
    /// <param name="isLocked">The caller holds the directory already.</param>
    public static async Task<string?> Run(ToolContext context, NodeSettings settings, bool isLocked = false)
    {
        var fatal = new TaskCompletionSource<string?>(TaskCreationOptions.RunContinuationsAsynchronously);
        var environment = new NodeEnvironment(settings with { AppendOnly = true, SaveRules = [], AutoAofRewritePercentage = 0 },
            context.Files, context.Clock, NullLogger.Instance, error => fatal.TrySetResult(error.Message));
        var node = new StorageNode(environment);
        return await await Task.WhenAny(Task.Run(() => LoadAndSave(node, context.Terminal, isLocked)), fatal.Task);
    }

    private static async Task<string?> LoadAndSave(StorageNode node, Terminal terminal, bool isLocked)
    {
        using IHost host = await AkkaHost.Start(node, hoconFile: "", NullLoggerProvider.Instance);
        using ITimer progress = node.Environment.Clock.CreateTimer(
            _ => terminal.Report(node.Environment.SnapshotPath, node.Status.Load.LoadedBytes, node.Status.Load.TotalBytes),
            null, Tick.Interval, Tick.Interval);
        try
        {
            if (!isLocked)
                node.LockDirectory();
            await Task.Factory.StartNew(() => node.Recover(ReplayRules.Table), TaskCreationOptions.LongRunning);
            return await node.Shutdown.Prepare(new StopOptions(Save: true));
        }
        catch (StartUpException error)
        {
            return error.Message;
        }
        finally
        {
            await node.Stop();
            await host.StopAsync();
        }
    }
}
