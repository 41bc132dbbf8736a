using ActorKv.Commands;

namespace ActorKv.Hosting.Access;

/// <summary>Redis's ACL categories. A command's follow from its traits and its family.</summary>
internal static class Categories
{
    public static IReadOnlyList<string> All { get; } =
    [
        "keyspace", "read", "write", "set", "sortedset", "list", "hash", "string", "bitmap", "hyperloglog", "geo", "stream",
        "pubsub", "admin", "fast", "slow", "blocking", "dangerous", "connection", "transaction", "scripting",
    ];

    public static IEnumerable<string> Of(Command command) => All.Where(category => Includes(category, command));

    public static bool Includes(string category, Command command) => category switch
    {
        "read" => command.Has(Traits.ReadOnly) && command.Family != Family.Scripting,
        "write" => command.Has(Traits.Write),
        "admin" => command.Has(Traits.Admin) || command.Name is "lastsave" or "role",
        "fast" => command.Has(Traits.Fast),
        "slow" => !command.Has(Traits.Fast),
        "blocking" => command.Has(Traits.Blocking) || command.Name is "wait" or "waitaof",
        "dangerous" => command.Has(Traits.Admin | Traits.Dangerous),
        _ => IsOfFamily(category, command),
    };

    private static bool IsOfFamily(string category, Command command) => command switch
    {
        { Handler: null } or { Name: "time" or "pubsub|help" } => false,
        { Name: "sort" or "sort_ro" } => category is "list" or "set" or "sortedset",
        { Name: "wait" or "waitaof" } => category is "connection",
        _ => category.Equals(command.Family.ToString(), StringComparison.OrdinalIgnoreCase),
    };
}
