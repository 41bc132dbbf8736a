namespace ActorKv.Testing;

public static class Repository
{
    public static string Root { get; } = FindRoot();

    /// <summary>
    /// Third-party dumps that are kept beside the repository, not in it. Tests that need them skip without them.
    /// </summary>
    public static string PublicDumps => Path.GetFullPath(Path.Combine(Root, "..", "shared", "fixtures", "public"));

    public static string Fixture(params string[] parts) => Path.Combine([Root, "tests", "fixtures", .. parts]);

    private static string FindRoot()
    {
        var directory = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(directory.FullName, "ActorKv.sln")))
            directory = directory.Parent!;
        return directory.FullName;
    }
}
