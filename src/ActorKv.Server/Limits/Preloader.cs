using System.Reflection;
using System.Runtime.InteropServices;
using ActorKv.Commands.Scripting.Lua;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Telemetry;
using ActorKv.Node.Dispatch;
using ActorKv.Node.Recovery;

namespace ActorKv.Server.Limits;

/// <summary>
/// Loads at start-up the libraries that the node may come to need. .NET would open each at its first use, and if that fails for
/// want of a descriptor, it remembers the failure for the life of the process.
/// </summary>
internal static class Preloader
{
    // These refer to much of the framework, and the node uses them only while it starts, or only as lists of names.
    private static readonly string[] NotFollowed =
    [
        "netstandard", "mscorlib", "System", "System.Core", "System.Configuration.ConfigurationManager",
        "Microsoft.Extensions.Hosting", "Newtonsoft.Json", "Akka.Streams",
    ];

    /// <exception cref="StartUpException">The limit on open files is too low.</exception>
    public static void Load(ServerSettings settings)
    {
        string[] unused = [.. Unused(settings)];
        HashSet<string> seen = [];
        var waiting = new Queue<AssemblyName>([typeof(Preloader).Assembly.GetName()]);
        while (waiting.TryDequeue(out AssemblyName? next))
        {
            string name = next.Name!;
            if (!seen.Add(name) || unused.Any(prefix => name.StartsWith(prefix, StringComparison.Ordinal)))
                continue;
            if (TryLoad(next) is { } assembly && !NotFollowed.Contains(name))
                Array.ForEach(assembly.GetReferencedAssemblies(), waiting.Enqueue);
        }

        NativeLibrary.TryLoad("lua54", typeof(LuaState).Assembly, null, out _);
    }

    /// <summary>The starts of the names of libraries that only the tools use, or features that are off.</summary>
    private static IEnumerable<string> Unused(ServerSettings settings) =>
    [
        "System.CommandLine", "Spectre.", "Grpc.Net.Client",
        .. settings.GrpcPort != 0 ? [] : new[] { "Grpc." },
        .. settings.GrpcPort != 0 || settings.HttpPort != 0 ? [] : new[] { "Microsoft.AspNetCore" },
        .. settings.GrpcPort != 0 || settings.Cluster.IsEnabled ? [] : new[] { "Google.Protobuf" },
        .. TelemetryHost.IsWanted(settings) ? [] : new[] { "OpenTelemetry" },
        .. TelemetryHost.IsWanted(settings) || settings.GrpcPort != 0 ? [] : new[] { "System.Net.Http", "System.Text.Json" },
        .. settings.Cluster.IsEnabled
            ? []
            : new[] { "Akka.Cluster", "Akka.Remote", "Akka.DistributedData", "Akka.Persistence", "DotNetty" },
    ];

    private static Assembly? TryLoad(AssemblyName name)
    {
        try
        {
            Descriptors.EnsureRoom(DescriptorUse.Client);
        }
        catch (IOException)
        {
            throw DescriptorBudget.TooLow();
        }

        try
        {
            return Assembly.Load(name);
        }
        catch (FileNotFoundException)
        {
            // A library may refer to one that is not shipped, for a feature that is not in use.
            return null;
        }
    }
}
