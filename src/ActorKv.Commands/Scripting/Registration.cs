using ActorKv.Commands.Scripting.Lua;

namespace ActorKv.Commands.Scripting;

/// <summary>Collects what a library's body passes to <c>redis.register_function</c>.</summary>
internal sealed class Registration
{
    private const string Register = "redis.register_function";

    private readonly Dictionary<string, Script> _functions = new(StringComparer.OrdinalIgnoreCase);

    public IReadOnlyCollection<Script> Functions => _functions.Values;

    public int Add(LuaStack lua)
    {
        Script function = lua.Top switch
        {
            1 when lua.TypeAt(1) == LuaType.Table => ReadNamed(lua),
            1 => throw Error(
                $"calling {Register} with a single argument is only applicable to Lua table (representing named arguments)."),
            2 when lua.TypeAt(1) != LuaType.String => throw Error($"first argument to {Register} must be a string"),
            2 when lua.TypeAt(2) != LuaType.Function => throw Error($"second argument to {Register} must be a function"),
            2 => new Script(lua.TextAt(1), ScriptFlags.None, 0),
            _ => throw Error($"wrong number of arguments to {Register}"),
        };
        if (!LibraryRegistry.IsValidName(function.Name))
            throw Error(LibraryRegistry.BadName);
        if (_functions.ContainsKey(function.Name))
            throw Error("Function already exists in the library");

        _functions.Add(function.Name, function with { Reference = lua.Keep() });
        return 0;
    }

    private static CommandException Error(string text) => new($"ERR {text}");

    /// <summary>Leaves the callback on top.</summary>
    private static Script ReadNamed(LuaStack lua)
    {
        (string? name, string? description, ScriptFlags flags, string? callback) = (null, null, ScriptFlags.None, null);
        for (lua.PushNil(); lua.Next(1); lua.Pop())
        {
            if (lua.TypeAt(-2) != LuaType.String)
                throw Error($"named argument key given to {Register} is not a string");
            string key = lua.TextAt(-2).ToLowerInvariant();
            switch (key, lua.TypeAt(-1))
            {
                case ("function_name", LuaType.String):
                    name = lua.TextAt(-1);
                    break;
                case ("description", LuaType.String):
                    description = lua.TextAt(-1);
                    break;
                case ("callback", LuaType.Function):
                    callback = lua.TextAt(-2);
                    break;
                case ("flags", LuaType.Table):
                    flags = ReadFlags(lua, lua.Top);
                    break;
                case ("flags", _):
                    throw Error($"flags argument to {Register} must be a table representing function flags");
                case ("function_name" or "description" or "callback", _):
                    throw Error($"{key} argument given to {Register} must be a {(key == "callback" ? "function" : "string")}");
                default:
                    throw Error($"unknown argument given to {Register}");
            }
        }

        if (name is null || callback is null)
            throw Error($"{Register} must get a {(name is null ? "function name" : "callback")} argument");
        lua.PushField(1, System.Text.Encoding.Latin1.GetBytes(callback));
        return new Script(name, flags, 0, description);
    }

    private static ScriptFlags ReadFlags(LuaStack lua, int table)
    {
        ScriptFlags flags = ScriptFlags.None;
        for (int position = 1; lua.PushItem(table, position) != LuaType.Nil; position++, lua.Pop())
        {
            ScriptFlags flag = Script.FlagNamed(lua.TextAt(-1).ToLowerInvariant());
            flags |= flag != ScriptFlags.None ? flag : throw Error("unknown flag given");
        }

        lua.Pop();
        return flags;
    }
}
