using System.CommandLine;
using ActorKv.Node;
using ActorKv.Storage.Repair;

namespace ActorKv.Server.Tools;

/// <summary>The node's settings that name the files in a data directory, as options of a tool.</summary>
internal sealed class NameOptions
{
    private static readonly NodeSettings Defaults = new();

    private readonly Option<string> _aof = Create("--appendfilename", Defaults.AppendFileName);
    private readonly Option<string> _snapshot = Create("--dbfilename", Defaults.DbFileName);
    private readonly Option<string> _redisAof = Create("--appenddirname", Defaults.AppendDirName);

    public Option[] All => [_aof, _snapshot, _redisAof];

    public DataNames Read(ParseResult arguments)
    {
        var names = new DataNames(arguments.GetValue(_aof)!, arguments.GetValue(_snapshot)!, arguments.GetValue(_redisAof)!);
        return names.Aof == names.Snapshot ? throw new IOException("--appendfilename and --dbfilename must differ.") : names;
    }

    private static Option<string> Create(string option, string usual) => new(option)
    {
        Description = "As the node's setting of that name",
        HelpName = "name",
        DefaultValueFactory = _ => usual,
        CustomParser = result =>
        {
            string name = result.Tokens[0].Value;
            if (name is "" or "." or ".." || name.Contains('/'))
                result.AddError($"{option} needs a name, not a path.");
            return name;
        },
    };
}
