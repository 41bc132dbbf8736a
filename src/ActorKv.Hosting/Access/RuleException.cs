namespace ActorKv.Hosting.Access;

/// <summary>The faults that Redis reports in a form of their own.</summary>
internal enum RuleFault
{
    Other,
    UnknownName,
    Unclosed,
}

/// <summary>A rule that is not valid. The message is in Redis's words, and repeats nothing of the rule.</summary>
internal sealed class RuleException(string cause, RuleFault fault = RuleFault.Other) : Exception(cause)
{
    public const string Syntax = "Syntax error";

    public RuleFault Fault => fault;

    /// <summary>The rule, or only its first character if it may hold a password.</summary>
    public string Rule { get; private init; } = "";

    public static RuleException UnknownName() => new("Unknown command or category name in ACL", RuleFault.UnknownName);

    public static RuleException Unclosed() => new("Unmatched parenthesis in acl selector", RuleFault.Unclosed);

    public RuleException In(string rule)
    {
        bool isSecret = rule.Split([' ', '\t', '(', '"', '\'']).Any(word => word is ['>' or '<' or '#' or '!', ..]);
        return new RuleException(Message, fault) { Rule = isSecret ? $"{rule[0]}..." : rule };
    }
}
