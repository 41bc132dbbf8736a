using System.Reflection;
using System.Runtime.CompilerServices;
using ActorKv.Testing.Assertions;
using Xunit.Sdk;

[assembly: NoFailedAssertions]

namespace ActorKv.Testing.Assertions;

/// <summary>
/// Fails the next test to end after an assertion has failed, on any thread or in any child process. Tests run side by side, so
/// that may not be the test that caused it. Directory.Build.props puts this file in the Debug build of every test project.
/// </summary>
[AttributeUsage(AttributeTargets.Assembly)]
internal sealed class NoFailedAssertionsAttribute : BeforeAfterTestAttribute
{
    private static readonly Lock Reading = new();

    private static readonly string LogPath = Environment.GetEnvironmentVariable(AssertionLog.Variable)
        ?? Path.Combine(Path.GetTempPath(), $"actorkv-failed-assertions-{Guid.NewGuid():N}");

    private static long _reported = File.Exists(LogPath) ? new FileInfo(LogPath).Length : 0;

    public override void After(MethodInfo methodUnderTest)
    {
        lock (Reading)
        {
            if (!File.Exists(LogPath))
                return;
            using var file = new FileStream(LogPath, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
            file.Position = _reported;
            string failures = new StreamReader(file).ReadToEnd();
            _reported = file.Position;
            Assert.True(failures is "", failures);
        }
    }

    [ModuleInitializer]
    internal static void Listen()
    {
        Environment.SetEnvironmentVariable(AssertionLog.Variable, LogPath);
        Environment.SetEnvironmentVariable("DOTNET_STARTUP_HOOKS", typeof(AssertionLog).Assembly.Location);
        AssertionLog.Listen();
    }
}
