using System.Text;
using ActorKv.Resp;

namespace ActorKv.Hosting.Access;

/// <summary>
/// Redis's language of ACL rules. Words are bytes held as Latin-1 text. A fault is a <see cref="RuleException"/>.
/// </summary>
/// <param name="opensChannels">The <c>acl-pubsub-default</c> setting.</param>
internal sealed class RuleParser(CommandCatalog catalog, bool opensChannels)
{
    public const string BadUserName = "Usernames can't contain spaces or null characters";

    private const int HashLength = 64;

    public Profile NewProfile => new() { Selectors = [NewSelector] };

    private Selector NewSelector => Selector.Closed with { Channels = opensChannels ? Patterns.All : Patterns.None };

    public static bool HasSpace(string text) => text.Any(letter => letter is ' ' or '\0' or (>= '\t' and <= '\r'));

    public Profile Apply(Profile profile, IEnumerable<string> words)
    {
        foreach (string rule in JoinSelectors(words))
        {
            try
            {
                profile = Apply(profile, rule);
            }
            catch (RuleException error)
            {
                throw error.In(rule);
            }
        }

        return profile;
    }

    /// <summary>A selector may come as one word or as several.</summary>
    private static List<string> JoinSelectors(IEnumerable<string> words)
    {
        List<string> rules = [], open = [];
        foreach (string word in words)
        {
            open.Add(word);
            if (open[0].StartsWith('(') && !word.EndsWith(')'))
                continue;
            rules.Add(string.Join(' ', open));
            open.Clear();
        }

        return open is [] ? rules : throw RuleException.Unclosed().In(open[0]);
    }

    private static string ValidHash(string hash) => hash.Length == HashLength && hash.All(char.IsAsciiHexDigitLower)
        ? hash
        : throw new RuleException(
            "The password hash must be exactly 64 characters and contain only lowercase hexadecimal characters");

    private static Profile WithHash(Profile profile, string hash) =>
        profile with
        {
            NeedsNoPassword = false,
            Hashes = profile.Hashes.Contains(hash) ? profile.Hashes : profile.Hashes.Add(hash),
        };

    private static Profile WithoutHash(Profile profile, string hash) => profile.Hashes.Contains(hash)
        ? profile with { Hashes = profile.Hashes.Remove(hash) }
        : throw new RuleException("The password you are trying to remove from the user does not exist");

    private static Patterns Extendable(Patterns patterns, string kind) => !patterns.IsAll ? patterns : throw new RuleException(
        $"Adding a pattern after the * pattern (or the 'all{kind}' flag) is not valid and does not have any effect. "
        + $"Try 'reset{kind}' to start with an empty list of {(kind == "keys" ? "patterns" : kind)}");

    private static Patterns WithKeys(Patterns keys, string rule)
    {
        string[] parts = rule.Split('~', 2);
        Rights rights = CommandCatalog.Lower(parts[0]) switch
        {
            "" or "%rw" or "%wr" => Rights.Both,
            "%r" => Rights.Read,
            "%w" => Rights.Write,
            _ => throw new RuleException(RuleException.Syntax),
        };
        return keys.With(parts.ElementAtOrDefault(1) ?? "", rights);
    }

    private Profile Apply(Profile profile, string rule) => CommandCatalog.Lower(rule) switch
    {
        "" => profile,
        "on" => profile with { IsOn = true },
        "off" => profile with { IsOn = false },
        "nopass" => profile with { NeedsNoPassword = true, Hashes = [] },
        "resetpass" => profile with { NeedsNoPassword = false, Hashes = [] },
        "sanitize-payload" => profile with { SkipsSanitizing = false },
        "skip-sanitize-payload" => profile with { SkipsSanitizing = true },
        "clearselectors" => profile with { Selectors = [profile.Selectors[0]] },
        "reset" => NewProfile,
        ['>', ..] => WithHash(profile, Profile.HashOf(rule[1..])),
        ['#', ..] => WithHash(profile, ValidHash(rule[1..])),
        ['<', ..] => WithoutHash(profile, Profile.HashOf(rule[1..])),
        ['!', ..] => WithoutHash(profile, ValidHash(rule[1..])),
        ['(', .., ')'] => profile with { Selectors = profile.Selectors.Add(ParseSelector(rule[1..^1])) },
        _ => profile with { Selectors = profile.Selectors.SetItem(0, Apply(profile.Selectors[0], rule)) },
    };

    private Selector ParseSelector(string text)
    {
        if (!InlineArguments.TrySplit(Encoding.Latin1.GetBytes(text), out List<byte[]> words))
            throw new RuleException(RuleException.Syntax);

        // An ACL file has no way to spell these inside a selector.
        List<string> rules = words.ConvertAll(word => Encoding.Latin1.GetString(word));
        Selector selector = rules.Aggregate(NewSelector, Apply);
        return rules.Exists(rule => rule.EndsWith(')') || rule.AsSpan().ContainsAny('"', '\''))
            ? throw new RuleException(RuleException.Syntax)
            : selector;
    }

    private Selector Apply(Selector selector, string rule) => CommandCatalog.Lower(rule) switch
    {
        _ when HasSpace(rule) => throw new RuleException(RuleException.Syntax),
        "allkeys" or "~*" => selector with { Keys = Patterns.All },
        "resetkeys" => selector with { Keys = Patterns.None },
        "allchannels" or "&*" => selector with { Channels = Patterns.All },
        "resetchannels" => selector with { Channels = Patterns.None },
        "allcommands" or "+@all" => selector with { Commands = CommandRules.All },
        "nocommands" or "-@all" => selector with { Commands = CommandRules.None },
        ['~' or '%', ..] => selector with { Keys = WithKeys(Extendable(selector.Keys, "keys"), rule) },
        ['&', ..] => selector with { Channels = Extendable(selector.Channels, "channels").With(rule[1..], Rights.Both) },
        ['+' or '-', .. var name] => selector with { Commands = selector.Commands.With(rule[0] == '+', name, catalog) },
        _ => throw new RuleException(RuleException.Syntax),
    };
}
