namespace ActorKv.Commands.Scripting.Lua;

/// <summary>How many keys a table has, and the highest. That is -1 unless all of them are whole numbers from 1 up.</summary>
internal readonly record struct TableShape(long Count, long Highest)
{
    public static TableShape Of(LuaStack lua, int table)
    {
        (long count, long highest) = (0, 0);
        for (lua.PushNil(); lua.Next(table); lua.Pop(), count++)
        {
            double key = lua.TypeAt(-2) == LuaType.Number ? lua.NumberAt(-2) : 0;
            highest = highest >= 0 && key >= 1 && double.IsInteger(key) ? Math.Max(highest, (long)key) : -1;
        }

        return new TableShape(count, highest);
    }
}
