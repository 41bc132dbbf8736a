using System.Diagnostics;
using ActorKv.Commands;

namespace ActorKv.Hosting.Access;

/// <summary>Redis's ACL categories. A command's follow from its traits, and from its row's list or else its family.</summary>
internal static class Categories
{
    public static IReadOnlyList<string> All { get; } =
    [
        "keyspace", "read", "write", "set", "sortedset", "list", "hash", "string", "bitmap", "hyperloglog", "geo", "stream",
        "pubsub", "admin", "fast", "slow", "blocking", "dangerous", "connection", "transaction", "scripting",
    ];

    public static IEnumerable<string> Of(Command command)
    {
        Debug.Assert(command.Categories?.All(All.Contains) != false, "A row names only categories that exist.");
        return All.Where(category => Includes(category, command));
    }

    public static bool Includes(string category, Command command) => category switch
    {
        _ when command.Categories?.Contains(category) == true => true,
        "read" => command.Has(Traits.ReadOnly) && command.Family != Family.Scripting,
        "write" => command.Has(Traits.Write),
        "admin" => command.Has(Traits.Admin),
        "fast" => command.Has(Traits.Fast),
        "slow" => !command.Has(Traits.Fast),
        "blocking" => command.Has(Traits.Blocking),
        "dangerous" => command.Has(Traits.Admin | Traits.Dangerous),
        _ => command is { Handler: not null, Categories: null }
            && category.Equals(command.Family.ToString(), StringComparison.OrdinalIgnoreCase),
    };
}
