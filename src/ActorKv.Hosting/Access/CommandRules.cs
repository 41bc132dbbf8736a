using System.Text;
using ActorKv.Commands;
using ActorKv.Resp;

namespace ActorKv.Hosting.Access;

/// <summary>Which commands a selector allows: all or none, and then rules, of which the last that applies decides.</summary>
internal sealed class CommandRules
{
    private readonly bool _startsOpen;
    private readonly Rule[] _rules;

    private CommandRules(bool startsOpen, Rule[] rules)
    {
        _startsOpen = startsOpen;
        _rules = rules;
    }

    public static CommandRules All { get; } = new(true, []);

    public static CommandRules None { get; } = new(false, []);

    public bool AllowsAll => _startsOpen && Array.TrueForAll(_rules, rule => rule.Allows);

    public IEnumerable<string> Words =>
        _rules.Select(rule => (rule.Allows ? "+" : "-") + rule.Name).Prepend(_startsOpen ? "+@all" : "-@all");

    /// <summary>
    /// Adds a rule for a command, a subcommand, a first argument or a category, in place of those that it overrides.
    /// </summary>
    public CommandRules With(bool allows, string name, CommandCatalog catalog)
    {
        Rule added = catalog.CoveredBy(name) is { } covered ? new Rule(allows, name, covered, null)
            : allows ? ForFirstArgument(name, catalog)
            : throw RuleException.UnknownName();
        IEnumerable<Rule> kept =
            _rules.Where(rule => rule.Name != name && !rule.Name.StartsWith($"{name}|", StringComparison.Ordinal));
        return new CommandRules(_startsOpen, [.. kept, added]);
    }

    public bool Allow(Command command, in Request request)
    {
        for (int i = _rules.Length - 1; i >= 0; i--)
        {
            Rule rule = _rules[i];
            if (rule.Covered.Contains(command)
                && (rule.FirstArgument is not { } first || (request.Count > 1 && request.Is(1, first))))
                return rule.Allows;
        }

        return _startsOpen;
    }

    private static Rule ForFirstArgument(string name, CommandCatalog catalog)
    {
        int bar = name.LastIndexOf('|');
        (string command, string argument) = (name[..Math.Max(bar, 0)], name[(bar + 1)..]);
        RuleException? fault = !catalog.Knows(command) ? RuleException.UnknownName()
            : command.Contains('|') ? new RuleException("Allowing first-arg of a subcommand is not supported")
            : argument is "" ? new RuleException(RuleException.Syntax)
            : catalog.HasSubcommands(command) ? RuleException.UnknownName()
            : null;
        return fault is null
            ? new Rule(true, name, catalog.CoveredBy(command)!, Encoding.Latin1.GetBytes(argument))
            : throw fault;
    }

    private sealed record Rule(bool Allows, string Name, HashSet<Command> Covered, byte[]? FirstArgument);
}
