namespace ActorKv.Hosting.Access;

/// <summary>A rule that is not valid. The message is in Redis's words, and repeats nothing of the rule.</summary>
internal sealed class RuleException(string cause) : Exception(cause)
{
    public const string Syntax = "Syntax error";
    public const string UnknownName = "Unknown command or category name in ACL";
    public const string Unclosed = "Unmatched parenthesis in acl selector";

    /// <summary>The rule, or only its first character if it may hold a password.</summary>
    public string Rule { get; private init; } = "";

    public static RuleException In(string rule, string cause)
    {
        bool isSecret = rule.Split([' ', '\t', '(', '"', '\'']).Any(word => word is ['>' or '<' or '#' or '!', ..]);
        return new RuleException(cause) { Rule = isSecret ? $"{rule[0]}..." : rule };
    }
}
