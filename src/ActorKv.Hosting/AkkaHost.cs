using ActorKv.Hosting.Settings.Sources;
using ActorKv.Node;
using ActorKv.Node.Recovery;
using Akka.Configuration;
using Akka.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace ActorKv.Hosting;

/// <summary>Starts the actor system, and the node's actors in it.</summary>
internal static class AkkaHost
{
    public static async Task<IHost> Start(StorageNode node, string hoconFile, ILoggerProvider log)
    {
        HostApplicationBuilder builder =
            Host.CreateEmptyApplicationBuilder(new HostApplicationBuilderSettings { ApplicationName = "actorkv" });
        builder.Logging.AddProvider(log).SetMinimumLevel(LogLevel.Debug).AddFilter("Microsoft", LogLevel.Warning);
        builder.Services.AddSingleton<IHostLifetime, OwnLifetime>();
        Config overrides = HoconFile.Read(hoconFile);
        try
        {
            builder.Services.AddAkka("actorkv", akka => akka
                .ConfigureLoggers(loggers => loggers.ClearLoggers().AddLoggerFactory())
                .AddHocon(overrides.WithFallback(StorageNode.Hocon), HoconAddMode.Prepend)
                .WithActors(async (system, registry) => registry.Register<NodeActor>(await node.StartActors(system, "node"))));

            IHost host = builder.Build();
            await host.StartAsync();
            return host;
        }
        catch (Exception error) when (hoconFile.Length > 0)
        {
            throw new StartUpException($"Akka can't start with the settings in {hoconFile}: {error.GetBaseException().Message}");
        }
    }

    /// <summary>The default lifetime would stop Akka on a signal, before the node has saved.</summary>
    internal sealed class OwnLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
