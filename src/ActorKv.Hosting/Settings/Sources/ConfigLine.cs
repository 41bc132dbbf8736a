using System.Text;

namespace ActorKv.Hosting.Settings.Sources;

/// <summary>One line of a settings file, as Latin-1 text.</summary>
/// <param name="Text">The line without a comment that follows a value.</param>
/// <param name="Words">Null if a quote is unbalanced; empty for a blank line or a comment.</param>
/// <param name="Comment">The comment that follows a value, or empty.</param>
internal sealed record ConfigLine(string Text, IReadOnlyList<string>? Words, string Comment = "")
{
    public const string OpenQuote = "a quote is not closed, or text follows it without a space";

    public static ConfigLine Parse(string text)
    {
        List<string> words = [];
        ReadOnlySpan<byte> rest = Encoding.Latin1.GetBytes(text);
        while (!(rest = Resp.InlineArguments.SkipSpace(rest)).IsEmpty)
        {
            // A first value may start with #, as a password can.
            if (rest[0] == '#' && words.Count != 1 && !IsPasswordHash(words, rest))
                return words is [] ? new(text, words) : new(text[..^rest.Length].TrimEnd(' ', '\t'), words, text[^rest.Length..]);
            if (!Resp.InlineArguments.TryRead(ref rest, out byte[] word))
                return new(text, null);
            words.Add(Encoding.Latin1.GetString(word));
        }

        return new(text, words);
    }

    /// <summary>Spells a word so that both this reader and Redis's give it back.</summary>
    public static string Quote(string word) =>
        word is not "" && word.All(letter => IsPlain(letter) && letter is not (' ' or '#' or '\''))
            ? word
            : $"\"{string.Concat(word.Select(letter => IsPlain(letter) ? $"{letter}" : $"\\x{(int)letter:x2}"))}\"";

    public bool Sets(string name) => Words is [var first, ..] && first.Equals(name, StringComparison.OrdinalIgnoreCase);

    /// <summary>Null for a blank line or a comment.</summary>
    public Directive? ToDirective(string origin) => Words switch
    {
        null => throw new SettingsException($"{origin}: {NamePrefix()}{OpenQuote}"),
        [] => null,
        _ => new Directive(origin, Words[0], [.. Words.Skip(1)]),
    };

    /// <summary>On a user line, only a # that stands alone starts a comment.</summary>
    private static bool IsPasswordHash(List<string> before, ReadOnlySpan<byte> rest) =>
        before is [var name, ..] && Ascii.EqualsIgnoreCase(name, "user") && rest is [_, > (byte)' ', ..];

    private static bool IsPlain(char letter) => letter is >= ' ' and <= '~' and not ('"' or '\\');

    /// <summary>A first word with a quote in it may be a password.</summary>
    private string NamePrefix() =>
        Text.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries) is [var name, _, ..] && UnknownSetting.NameIn(name) == name
            ? $"{name}: "
            : "";
}
