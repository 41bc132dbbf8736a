namespace ActorKv.EndToEnd.Tests.Applications;

/// <summary>
/// Command lines for the programs in this folder. A test skips if its library is missing; tests/run installs them.
/// </summary>
internal static class Application
{
    private static readonly string Folder = Path.Combine(Repository.Root, "tests", "ActorKv.EndToEnd.Tests", "Applications");
    private static readonly string NodeModules = Path.Combine(Repository.Root, "artifacts", "applications", "node_modules");

    public static string JavaScript(string file, string library)
    {
        Skip.IfNot(Directory.Exists(Path.Combine(NodeModules, library)), $"npm's {library} is not installed in {NodeModules}.");
        return $"NODE_PATH='{NodeModules}' node '{Folder}/{file}'";
    }

    public static string Python(string file, string library)
    {
        Skip.IfNot(
            Directory.Exists($"/usr/lib/python3/dist-packages/{library}"), $"Debian's python3-{library} is not installed.");
        return $"PYTHONDONTWRITEBYTECODE=1 /usr/bin/python3 '{Folder}/{file}'";
    }

    public static string Ruby(string file, string library)
    {
        Skip.IfNot(File.Exists($"/usr/bin/{library}"), $"Debian's ruby-{library} is not installed.");
        return $"/usr/bin/ruby '{Folder}/{file}'";
    }
}
