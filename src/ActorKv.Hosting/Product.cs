using System.Reflection;

namespace ActorKv.Hosting;

internal static class Product
{
    /// <summary>The Redis whose behaviour is the target. Clients choose their commands by it.</summary>
    public const string RedisVersion = "7.4.0";

    public static string Version =>
        typeof(Product).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!.InformationalVersion.Split('+')[0];
}
