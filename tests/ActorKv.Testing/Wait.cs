using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace ActorKv.Testing;

public static class Wait
{
    /// <summary>Long enough for a loaded machine; only a failing test waits this long.</summary>
    public static readonly TimeSpan Limit = TimeSpan.FromSeconds(60);

    public static void Until(Func<bool> condition, [CallerArgumentExpression(nameof(condition))] string what = "")
    {
        for (var clock = Stopwatch.StartNew(); !condition(); Thread.Sleep(5))
        {
            if (clock.Elapsed > Limit)
                throw new TimeoutException($"Never came true: {what}");
        }
    }
}
