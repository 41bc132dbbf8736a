using System.Text;
using ActorKv.Resp;

namespace ActorKv.Commands.Scripting;

[Flags]
internal enum ScriptFlags
{
    None = 0,
    NoWrites = 1 << 0,
    AllowOom = 1 << 1,
    AllowStale = 1 << 2,
    NoCluster = 1 << 3,
    AllowCrossSlotKeys = 1 << 4,

    /// <summary>A script with no <c>#!</c> line, whose commands are judged one by one.</summary>
    Undeclared = 1 << 5,
}

/// <summary>
/// A compiled script, named by its SHA-1, or a function. Its engine keeps the code under <paramref name="Reference"/>.
/// </summary>
internal sealed record Script(string Name, ScriptFlags Flags, int Reference, string? Description = null)
{
    /// <summary>In the order of the flags' bits.</summary>
    private static readonly string[] KnownFlags =
        ["no-writes", "allow-oom", "allow-stale", "no-cluster", "allow-cross-slot-keys"];

    public string[] FlagNames => [.. KnownFlags.Where(name => Has(FlagNamed(name)))];

    /// <summary>None for an unknown name.</summary>
    public static ScriptFlags FlagNamed(string name) =>
        Array.IndexOf(KnownFlags, name) is >= 0 and int bit ? (ScriptFlags)(1 << bit) : ScriptFlags.None;

    /// <summary>Takes the <c>#!</c> line off, but not its line end, and gives its words.</summary>
    public static string[] TakeShebang(ref ReadOnlySpan<byte> source, string error)
    {
        int end = source.IndexOf((byte)'\n');
        if (end < 0 || !InlineArguments.TrySplit(source[..end], out List<byte[]> words))
            throw new CommandException(error);
        source = source[end..];
        return [.. words.Select(Encoding.Latin1.GetString)];
    }

    public bool Has(ScriptFlags any) => (Flags & any) != 0;
}
