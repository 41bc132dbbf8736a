using ActorKv.Testing.Assertions;

/// <summary>.NET calls this, by its name and outside any namespace, in each process that the Debug tests start.</summary>
internal static class StartupHook
{
    public static void Initialize() => AssertionLog.Listen();
}
