using ActorKv.Testing.Assertions;

/// <summary>.NET calls this, by its name and outside any namespace, in each process that a Debug build of the tests starts.</summary>
internal static class StartupHook
{
    public static void Initialize() => AssertionLog.Listen();
}
