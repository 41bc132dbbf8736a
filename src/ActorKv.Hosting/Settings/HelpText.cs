using ActorKv.Hosting.Settings.Table;

namespace ActorKv.Hosting.Settings;

/// <summary>What <c>--help</c> prints.</summary>
internal static class HelpText
{
    public static string Usage => $"""
        Usage: actorkv [redis.conf | -] [--setting value ...]
               actorkv check FILE [--fix [--yes] | --reseal]
               actorkv inspect FILE [--key GLOB] [--command NAME] [--since TIME] [--until TIME]
               actorkv restore DIR [--to-time TIME | --before-last COMMAND] --out NEW_DIR
               actorkv backup FILE --port GRPC_PORT
               actorkv cluster (status | scale --primaries N | remove NODE | bootstrap | revive) [--host HOST] [--port PORT]
               actorkv health [redis.conf] [--setting value ...]
               actorkv help [COMMAND]
               actorkv --version

        check verifies and repairs a data file, inspect shows what it holds, restore writes an earlier
        state as a new directory, and backup downloads a snapshot. Each has its own help.

        cluster looks at a cluster or changes it, and health asks a node whether it is ready.

        Settings are read from the file (- is standard input), then from environment variables such as
        ACTORKV_MAXMEMORY_POLICY, then from the flags.

        Examples:
          actorkv --appendonly yes
          actorkv /etc/redis/redis.conf --port 6380 --save ""
          actorkv --dir /var/lib/actorkv --save 900 1 300 10

        A size is bytes, or has a unit: 64mb, 1gb. A duration has a unit: 30s, 90m, 24h, 7d.
        CONFIG SET can change the settings marked * at run time.

        {string.Join('\n', SettingsTable.Supported.Select(Describe))}
          --user <name> <rule> ...
              Define a user, as ACL SETUSER does.
          --rename-command <command> <new name>
              Give a command another name; "" turns it off.
          --include <path or pattern>
              Read more settings files at this point.
        """;

    public static string DefaultOf(Setting setting) =>
        setting.DefaultInWords ?? (setting.Get!(new ServerSettings()) is { Length: > 0 } value ? value : "\"\"");

    private static string Describe(Setting setting) =>
        $"{(setting.Support == Support.Live ? '*' : ' ')} --{string.Join(", --", setting.Names)} <{setting.Choices}>"
        + $"  (default: {DefaultOf(setting)})\n      {setting.Description}";
}
