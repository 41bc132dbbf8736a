using System.Text;
using ActorKv.Resp;

namespace ActorKv.Hosting.Access;

[Flags]
internal enum Rights
{
    None = 0,
    Read = 1,
    Write = 2,
    Both = Read | Write,
}

/// <summary>The keys, or the channels, that a selector reaches.</summary>
internal sealed class Patterns
{
    private readonly Pattern[] _patterns;

    private Patterns(params Pattern[] patterns) => _patterns = patterns;

    public static Patterns All { get; } = new(new Pattern("*", [(byte)'*'], Rights.Both));

    public static Patterns None { get; } = new();

    public bool IsAll => this == All;

    public IEnumerable<string> AsChannelRules => _patterns.Select(pattern => $"&{pattern.Text}");

    public IEnumerable<string> AsKeyRules => _patterns.Select(pattern => pattern.Rights switch
    {
        Rights.Read => $"%R~{pattern.Text}",
        Rights.Write => $"%W~{pattern.Text}",

        // No pattern may follow ~*, so that spelling would not load again.
        _ => pattern.Text == "*" && pattern != _patterns[^1] ? "%RW~*" : $"~{pattern.Text}",
    });

    public Patterns With(string text, Rights rights) => Array.Exists(_patterns, pattern => pattern.Text == text)
        ? new(
            [.. _patterns.Select(pattern => pattern.Text == text ? pattern with { Rights = pattern.Rights | rights } : pattern)])
        : new([.. _patterns, new Pattern(text, Encoding.Latin1.GetBytes(text), rights)]);

    /// <summary>A name that is itself a pattern must be one of these, letter for letter.</summary>
    public bool Grant(ReadOnlySpan<byte> name, Rights needed, bool isPattern = false)
    {
        if (IsAll)
            return true;
        foreach (Pattern pattern in _patterns)
        {
            if ((pattern.Rights & needed) == needed
                && (isPattern ? name.SequenceEqual(pattern.Bytes) : Glob.Matches(pattern.Bytes, name)))
                return true;
        }

        return false;
    }

    private sealed record Pattern(string Text, byte[] Bytes, Rights Rights);
}
