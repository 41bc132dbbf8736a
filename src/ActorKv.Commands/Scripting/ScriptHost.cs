using ActorKv.Resp;

namespace ActorKv.Commands.Scripting;

/// <summary>
/// A node's cached scripts and function libraries. Only a command that holds every shard may run or change them.
/// Lua is loaded when it is first needed.
/// </summary>
internal sealed class ScriptHost : IDisposable
{
    public ScriptHost()
    {
        Current = new ScriptRun(this);
        Cache = new ScriptCache(this);
        Libraries = new LibraryRegistry(this);
    }

    /// <summary>Set before the data is loaded.</summary>
    public ScriptServices Services { get; set; } = null!;

    public ScriptRun Current { get; }

    public ScriptCache Cache { get; }

    public LibraryRegistry Libraries { get; }

    /// <summary>For INFO's memory section.</summary>
    public IEnumerable<(string, object)> Figures =>
    [
        ("used_memory_lua", Cache.UsedBytes),
        ("used_memory_vm_eval", Cache.UsedBytes),
        ("used_memory_vm_functions", Libraries.UsedBytes),
        ("used_memory_vm_total", Cache.UsedBytes + Libraries.UsedBytes),
        ("number_of_cached_scripts", Cache.Count),
        ("number_of_functions", Libraries.FunctionCount),
        ("number_of_libraries", Libraries.Count),
    ];

    /// <summary>The error for another client's command, once a script has run for too long. Any thread may call it.</summary>
    public string? BusyRefusal(Command command, in Request request)
    {
        bool isAllowed = command.Has(AllowBusy) || (command.Name == "shutdown"
            && Enumerable.Range(1, request.Count - 1).Select(request.Text).Contains("NOSAVE", StringComparer.OrdinalIgnoreCase));
        return !isAllowed && Current.IsBusy ? Current.BusyError : null;
    }

    /// <summary>Whether the script that an EVAL, EVALSHA or FCALL names is flagged <c>no-writes</c>. Any thread may call it.</summary>
    public bool DeclaresNoWrites(Command command, in Request request) => (command.Name switch
    {
        "eval" => ScriptCache.FlagsOfSource(request[1]),
        "evalsha" => Cache.FlagsOfCached(request.Text(1)),
        _ => Libraries.FindFunction(request.Text(1))?.Flags ?? ScriptFlags.Undeclared,
    }).HasFlag(ScriptFlags.NoWrites);

    public void Dispose()
    {
        Cache.Clear();
        Libraries.Clear();
    }
}
