using System.Text;
using ActorKv.Storage;

namespace ActorKv.Server.Tools;

/// <summary>One line of what <c>restore --skip-unsupported</c> left out. Either the module type or the command is set.</summary>
internal sealed record Skipped(int? Database, string? Key, string? ModuleType, string? Command, int Count)
{
    private const int LongestText = 200;

    /// <summary>Uses of one command on one key share a line.</summary>
    public static Skipped[] From(IEnumerable<Omission> omissions) =>
    [
        .. omissions
            .CountBy(item =>
                (item.IsCommand, item.Name, item.Database, Key: item.Key is null ? null : Encoding.Latin1.GetString(item.Key)))
            .Select(group => new Skipped(
                group.Key.IsCommand || group.Key.Key is not null ? group.Key.Database : null,
                group.Key.Key is null ? null : Shown(group.Key.Key),
                group.Key.IsCommand ? null : group.Key.Name,
                group.Key.IsCommand ? Shown(group.Key.Name) : null,
                group.Value)),
    ];

    public override string ToString() =>
        Command is not null
            ? $"db {Database}: {Command}{(Key is null ? "" : $" {Display.Quote(Key)}")} ({Display.Count(Count, "command")})"
        : Key is not null ? $"db {Database}: key {Display.Quote(Key)}, of the module type {ModuleType}"
        : $"the module's own data for the type {ModuleType}";

    private static string Shown(string latin1) =>
        Display.Escape(Encoding.Latin1.GetBytes(latin1[..Math.Min(latin1.Length, LongestText)]))
            + (latin1.Length > LongestText ? "..." : "");
}
