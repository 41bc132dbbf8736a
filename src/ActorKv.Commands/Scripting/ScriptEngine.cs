using ActorKv.Commands.Scripting.Lua;
using ActorKv.Resp;

namespace ActorKv.Commands.Scripting;

/// <summary>An error that ended a script. <paramref name="IsDeliberate"/> says that the script itself called <c>error</c>.</summary>
internal sealed record ScriptFailure(string Message, string Place, bool IsDeliberate);

/// <summary>A Lua interpreter with Redis's API and the sandbox in it. It compiles and runs scripts, or functions.</summary>
internal sealed class ScriptEngine : IDisposable
{
    // These stay at the bottom of the stack: the table behind the globals, what the runtime's parts share, and the error handler.
    private const int Globals = 1;
    private const int Runtime = 2;
    private const int Handler = 3;

    private const int LongestError = 64 << 10;

    private static readonly string[] RuntimeParts = ["standard.lua", "binary.lua", "sandbox.lua"];
    private static readonly TimeSpan LongestLoad = TimeSpan.FromMilliseconds(500);

    private readonly LuaState _state = new();
    private readonly LuaStack _lua;
    private readonly ScriptHost _host;
    private readonly bool _isForFunctions;
    private Registration? _registration;
    private long? _loadStartedAt;

    public ScriptEngine(ScriptHost host, bool isForFunctions)
    {
        _host = host;
        _isForFunctions = isForFunctions;
        _lua = _state.Stack;
        _lua.PushTable();
        AddLibrary("redis", new RedisLibrary(host, isForFunctions).Functions);
        AddLibrary("cjson", new JsonLibrary(_state).Functions);
        AddLibrary("cmsgpack", new MessagePackLibrary(_state).Functions);
        PushFunctions([("stop_reason", StopReason), ("translate", Translate), ("register_function", Register)]);
        _lua.Push("null"u8);
        _lua.PushNullPointer();
        _lua.SetPair(Runtime);
        foreach (string part in RuntimeParts)
        {
            using Stream stream = typeof(ScriptEngine).Assembly.GetManifestResourceStream(part)!;
            byte[] text = new byte[stream.Length];
            stream.ReadExactly(text);
            _state.RunOwn(text, arguments: 2);
            _lua.Pop();
        }

        _lua.PushField(Runtime, "describe"u8);
    }

    /// <summary>As of the latest call. Any thread may read it.</summary>
    public long UsedBytes { get; private set; }

    public long MemoryErrors => _state.MemoryErrors;

    public int CompileScript(ReadOnlySpan<byte> source)
    {
        Compile(source, "user_script", "ERR Error compiling script (new function)");
        return _lua.Keep();
    }

    /// <summary>Runs a library's body, and gives the functions that it registers.</summary>
    public List<Script> LoadLibrary(ReadOnlySpan<byte> source, bool hasNoTimeLimit)
    {
        Compile(source, "user_function", "ERR Error compiling function");
        SetLoading(true);
        _registration = new Registration();
        _loadStartedAt = hasNoTimeLimit ? null : _host.Services.Clock.GetTimestamp();
        ScriptFailure? failure = Call(arguments: 0);
        List<Script> functions = [.. _registration.Functions];
        _registration = null;
        _loadStartedAt = null;
        _lua.Top = Handler;
        SetLoading(false);
        if (failure is null && functions.Count > 0)
            return functions;

        functions.ForEach(Release);
        throw new CommandException(failure is null ? "ERR No functions registered" : $"ERR Error registering functions: {failure.Message}");
    }

    public void Release(Script script) => _lua.Release(script.Reference);

    /// <summary>Runs a script with a request's keys and arguments. Unless it fails, its result is written to the reply, if any.</summary>
    public ScriptFailure? Run(Script script, in Request request, int keyCount, ReplyWriter? reply)
    {
        const int FirstKey = 3;
        try
        {
            _lua.PushKept(script.Reference);
            PushArguments("KEYS"u8, request, FirstKey, keyCount);
            PushArguments("ARGV"u8, request, FirstKey + keyCount, request.Count - FirstKey - keyCount);
            ScriptFailure? failure = Call(_isForFunctions ? 2 : 0);
            if (failure is null && reply is not null)
                new ResultWriter(_lua, reply, _host.Current.Calls.Resp3, _state.MemoryLimit).WriteTop();
            return failure;
        }
        finally
        {
            _lua.Top = Handler;
        }
    }

    public void SeedRandom()
    {
        _lua.PushField(Runtime, "seed"u8);
        _lua.Push(0);
        CallOwn(arguments: 1);
        _lua.Pop();
    }

    public void Dispose() => _state.Dispose();

    private static int Translate(LuaStack lua)
    {
        ReadOnlySpan<byte> source = lua.StringArgument(1, "loadstring");
        try
        {
            lua.Push(Translator.Translate(source));
            return 1;
        }
        catch (LuaException error)
        {
            lua.PushNil();
            lua.Push(error.Message);
            return 2;
        }
    }

    private void AddLibrary(string name, (string, HostFunction)[] functions)
    {
        _lua.Push(name);
        PushFunctions(functions);
        _lua.SetPair(Globals);
    }

    private void PushFunctions((string Name, HostFunction Function)[] functions)
    {
        int table = _lua.PushTable();
        foreach ((string name, HostFunction function) in functions)
        {
            _lua.Push(name);
            _state.PushFunction(function);
            _lua.SetPair(table);
        }
    }

    /// <summary>Leaves the compiled function on top.</summary>
    private void Compile(ReadOnlySpan<byte> source, string name, string errorStart)
    {
        try
        {
            _state.MemoryLimit = _host.Services.Limits().MaxMemory;
            if (!_state.HasRoom())
                throw new CommandException($"{errorStart}: not enough memory; see the setting script-max-memory");
            if (!_state.TryLoad(Translator.Translate(source), $"@{name}"))
            {
                string cause = _lua.TextAt(-1);
                _lua.Pop();
                throw new CommandException($"{errorStart}: {cause}");
            }
        }
        catch (LuaException error)
        {
            throw new CommandException($"{errorStart}: {name}:{error.Message}");
        }

        _lua.PushField(Runtime, "text"u8);
        _lua.PushField(Runtime, "globals"u8);
        CallOwn(arguments: 2);
    }

    private void SetLoading(bool isLoading)
    {
        _lua.PushField(Runtime, "set_loading"u8);
        _lua.Push(isLoading);
        CallOwn(arguments: 1);
        _lua.Pop();
    }

    /// <summary>A function gets the table as an argument, and a script as a global.</summary>
    private void PushArguments(ReadOnlySpan<byte> name, in Request request, int first, int count)
    {
        if (!_isForFunctions)
            _lua.Push(name);
        int table = _lua.PushTable(count);
        for (int i = 0; i < count; i++)
        {
            _lua.Push(request[first + i]);
            _lua.SetItem(table, i + 1);
        }

        if (!_isForFunctions)
            _lua.SetPair(Globals);
    }

    private void CallOwn(int arguments)
    {
        _state.CallOwn(arguments);
        UsedBytes = _state.UsedBytes;
    }

    private ScriptFailure? Call(int arguments)
    {
        _state.MemoryLimit = _host.Services.Limits().MaxMemory;
        bool succeeded = _state.TryCall(arguments, Handler);
        UsedBytes = _state.UsedBytes;
        if (succeeded)
            return null;

        // Lua calls no handler when memory runs out.
        int failure = _lua.Top;
        if (_lua.TypeAt(failure) != LuaType.Table)
            return new ScriptFailure($"ERR {_lua.TextAt(failure)}", "", IsDeliberate: false);
        for (int position = 1; position <= 3; position++)
            _lua.PushItem(failure, position);
        return new ScriptFailure(
            CommandTable.Echo(_lua.BytesAt(-3), LongestError), CommandTable.Echo(_lua.BytesAt(-2)), _lua.IsTrue(-1));
    }

    private int StopReason(LuaStack lua)
    {
        if (_loadStartedAt is { } start && _host.Services.Clock.GetElapsedTime(start) > LongestLoad)
            lua.Push("ERR FUNCTION LOAD timeout"u8);
        else if (_host.Current.IsKilled)
            lua.Push(ScriptRun.Killed);
        else
            lua.PushNil();
        return 1;
    }

    private int Register(LuaStack lua)
    {
        try
        {
            return _registration?.Add(lua)
                ?? RedisLibrary.Raise(lua, "ERR redis.register_function can only be called on FUNCTION LOAD command");
        }
        catch (CommandException error)
        {
            return RedisLibrary.Raise(lua, error.Message);
        }
    }
}
