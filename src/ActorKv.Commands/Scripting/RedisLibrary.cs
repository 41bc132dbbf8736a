using ActorKv.Commands.Scripting.Lua;
using ActorKv.Resp;

namespace ActorKv.Commands.Scripting;

/// <summary>The functions in Lua's <c>redis</c> table.</summary>
internal sealed class RedisLibrary(ScriptHost host, bool isForFunctions)
{
    private const int MostRequestBytes = 1 << 30;
    private const int KeptBytes = 1 << 20;
    private const int LongestLogLine = 1024;

    private readonly ByteBuffer _request = new();
    private Slice[] _slices = new Slice[16];

    public (string Name, HostFunction Function)[] Functions =>
    [
        ("call", lua => Call(lua) ? 1 : LuaState.Raise),
        ("pcall", ProtectedCall),
        ("setresp", SetProtocol),
        ("sha1hex", Hash),
        ("log", Log),
        ("status_reply", lua => MakeReply(lua, isError: false)),
        ("error_reply", lua => MakeReply(lua, isError: true)),
        ("set_repl", SetReplication),
        ("acl_check_cmd", CheckAccess),
        .. isForFunctions ? [] : new (string, HostFunction)[] { ("replicate_commands", ReplicateCommands) },
    ];

    public static int Raise(LuaStack lua, string error)
    {
        PushError(lua, error);
        return LuaState.Raise;
    }

    private static void PushError(LuaStack lua, string error) =>
        lua.PushRecord("err"u8, System.Text.Encoding.Latin1.GetBytes(error));

    private static int Hash(LuaStack lua)
    {
        if (lua.Top != 1)
            return Raise(lua, "ERR wrong number of arguments");
        lua.Push(ScriptCache.HashOf(lua.TypeAt(1) == LuaType.Number ? lua.StringArgument(1, "sha1hex") : lua.BytesAt(1)));
        return 1;
    }

    private static int MakeReply(LuaStack lua, bool isError)
    {
        if (lua.Top != 1 || lua.TypeAt(1) != LuaType.String)
            PushError(lua, "ERR wrong number or type of arguments");
        else if (!isError)
            lua.PushRecord("ok"u8, lua.BytesAt(1));
        else if ((lua.TextAt(1) is ['-', .. var rest] ? rest : lua.TextAt(1)) is var text)
            PushError(lua, (text.Contains(' ') ? text : $"ERR {text}").TrimEnd('\r', '\n'));
        return 1;
    }

    /// <summary>The choice is only checked. Every write is propagated, or a restart would lose it.</summary>
    private static int SetReplication(LuaStack lua) =>
        lua.Top != 1 ? Raise(lua, "ERR redis.set_repl() requires one argument.")
        : (long)lua.NumberAt(1) is < 0 or > 3
            ? Raise(lua, "ERR Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.")
        : 0;

    private static int ReplicateCommands(LuaStack lua)
    {
        lua.Push(true);
        return 1;
    }

    /// <summary>Pushes the command's reply, and returns whether that is no error.</summary>
    private bool Call(LuaStack lua)
    {
        if (ReadRequest(lua, out Request request) is { } error)
        {
            PushError(lua, error);
            return false;
        }

        ReadOnlySpan<byte> reply = host.Current.Calls.Run(request);
        _request.Clear(KeptBytes);
        new ReplyReader(lua, reply).PushNext();
        return reply[0] != '-';
    }

    private int ProtectedCall(LuaStack lua)
    {
        Call(lua);
        return 1;
    }

    private int SetProtocol(LuaStack lua)
    {
        if (lua.Top != 1)
            return Raise(lua, "ERR redis.setresp() requires one argument.");
        if ((long)lua.NumberAt(1) is not (2 or 3))
            return Raise(lua, "ERR RESP version must be 2 or 3.");
        host.Current.Calls.Resp3 = lua.NumberAt(1) >= 3;
        return 0;
    }

    private int Log(LuaStack lua)
    {
        if (lua.Top < 2)
            return Raise(lua, "ERR redis.log() requires two arguments or more.");
        if (lua.TypeAt(1) != LuaType.Number)
            return Raise(lua, "ERR First argument must be a number (log level).");
        if ((long)lua.NumberAt(1) is < 0 or > 3)
            return Raise(lua, "ERR Invalid log level.");

        string line = "";
        for (int at = 2; at <= lua.Top && line.Length < LongestLogLine; at++)
        {
            if (lua.TypeAt(at) is LuaType.String or LuaType.Number)
                line += (at > 2 ? " " : "") + CommandTable.Echo(lua.StringArgument(at, "log"), LongestLogLine);
        }

        host.Services.Log((int)lua.NumberAt(1), line);
        return 0;
    }

    private int CheckAccess(LuaStack lua)
    {
        if (ReadRequest(lua, out Request request) is { } error)
            return Raise(lua, error);
        if (host.Current.Calls.IsAllowed(request) is not { } isAllowed)
            return Raise(lua, "ERR Invalid command passed to redis.acl_check_cmd()");
        lua.Push(isAllowed);
        return 1;
    }

    /// <summary>Lays the function's arguments out as a request, or gives the error.</summary>
    private string? ReadRequest(LuaStack lua, out Request request)
    {
        (int count, request) = (lua.Top, default);
        if (count == 0)
            return "ERR Please specify at least one argument for this redis lib call";
        if (count > _slices.Length)
            _slices = new Slice[2 * count];

        Span<byte> digits = stackalloc byte[Numbers.MaxDoubleLength];
        _request.Clear();
        _request.WriteArrayHeader(count);
        for (int at = 1; at <= count; at++)
        {
            LuaType type = lua.TypeAt(at);
            if (type is not (LuaType.String or LuaType.Number))
                return "ERR Lua redis lib command arguments must be strings or integers";

            // Adding 0 turns -0 into 0.
            ReadOnlySpan<byte> argument = type == LuaType.String
                ? lua.BytesAt(at)
                : Numbers.Format(lua.NumberAt(at) + 0.0, digits);
            if (argument.Length > MostRequestBytes - _request.Length)
                return "ERR a command from a script can't be larger than 1gb";
            _request.WriteBulk(argument);
            _slices[at - 1] = new Slice(_request.Length - "\r\n".Length - argument.Length, argument.Length);
        }

        request = new Request(_request.Array, 0, _request.Length, _slices, 0, count);
        return null;
    }
}
