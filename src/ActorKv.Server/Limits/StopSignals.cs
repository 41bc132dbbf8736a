using System.Runtime.InteropServices;
using ActorKv.Node.Dispatch;

namespace ActorKv.Server.Limits;

/// <summary>
/// Hears SIGTERM and SIGINT, and ignores SIGHUP. .NET starts a thread for each of the first two, and ends the process unsaved if
/// it can't. So this takes the place of the callback through which the runtime's signal thread reaches managed code.
/// </summary>
internal sealed unsafe partial class StopSignals : IDisposable
{
    private static Action<PosixSignal>? _onStop;

    private readonly PosixSignalRegistration[] _registrations;

    public StopSignals(Action<PosixSignal> onStop)
    {
        _onStop = onStop;
        _registrations = [Register(PosixSignal.SIGTERM), Register(PosixSignal.SIGINT), Register(PosixSignal.SIGHUP)];
        try
        {
            SystemNative_SetPosixSignalHandler(&OnSignal);
        }
        catch (Exception error) when (error is EntryPointNotFoundException or DllNotFoundException)
        {
            // On a runtime without it, the registrations do the work.
        }
    }

    public void Dispose() => Array.ForEach(_registrations, registration => registration.Dispose());

    private static PosixSignalRegistration Register(PosixSignal signal) =>
        PosixSignalRegistration.Create(signal, context => context.Cancel = Handle(signal));

    [UnmanagedCallersOnly]
    private static int OnSignal(int number, PosixSignal signal) => Handle(signal) ? 1 : 0;

    /// <summary>False leaves the signal to its default action.</summary>
    private static bool Handle(PosixSignal signal)
    {
        if (signal is not (PosixSignal.SIGTERM or PosixSignal.SIGINT))
            return signal == PosixSignal.SIGHUP;
        Threads.Start("signal", () => _onStop!(signal));
        return true;
    }

    [LibraryImport("libSystem.Native")]
    private static partial void SystemNative_SetPosixSignalHandler(delegate* unmanaged<int, PosixSignal, int> handler);
}
