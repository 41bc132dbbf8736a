namespace ActorKv.Hosting.Settings.Sources;

/// <summary>One name with its values, from any source. Words are bytes held as Latin-1 text.</summary>
/// <param name="Origin">Where a user would look for it, such as a file and line.</param>
internal sealed record Directive(string Origin, string Name, IReadOnlyList<string> Values)
{
    /// <summary>A variable holds a whole value: it adds to nothing, and nothing adds to it.</summary>
    public bool IsVariable { get; init; }

    /// <summary>The line above holds a password, of which this line may be a piece.</summary>
    public bool FollowsPassword { get; init; }

    public bool Is(string name) => Name.Equals(name, StringComparison.OrdinalIgnoreCase);
}
