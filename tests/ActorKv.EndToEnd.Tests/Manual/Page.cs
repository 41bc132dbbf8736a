using System.Text.RegularExpressions;

namespace ActorKv.EndToEnd.Tests.Manual;

/// <param name="Output">What the page shows below the command; null in an <c>sh</c> block, which shows none.</param>
internal sealed record ShownCommand(string Line, string Output);

/// <param name="Section">The second-level heading above the block; empty before the first.</param>
/// <param name="Lines">An <c>sh</c> block has a command on each. In a <c>console</c> block, commands follow "$ ".</param>
internal sealed record CodeBlock(string Section, string Language, string[] Lines)
{
    public IEnumerable<ShownCommand> Commands => Language switch
    {
        "sh" => Lines.Select(line => new ShownCommand(line, null)),
        "console" => $"\n{string.Join('\n', Lines)}".Split("\n$ ")[1..]
            .Select(part => part.Split('\n'))
            .Select(lines => new ShownCommand(lines[0], string.Join('\n', lines[1..]))),
        _ => throw new InvalidOperationException($"This block is neither sh nor console: {Lines[0]}"),
    };
}

/// <summary>As much of Markdown as the manual uses.</summary>
internal sealed class Page
{
    private readonly string _path;

    public Page(string path)
    {
        _path = path;
        string section = "";
        var lines = new Queue<string>(File.ReadLines(path));
        while (lines.TryDequeue(out string line))
        {
            if (line.StartsWith("## ", StringComparison.Ordinal))
                section = line[3..];
            if (Regex.Match(line, @"^( *)```(\w*)$") is { Success: true } fence)
                Blocks.Add(new CodeBlock(section, fence.Groups[2].Value, [.. ReadBlock(lines, indent: fence.Groups[1].Length)]));
            else
                Prose.Add(line);
        }
    }

    public List<CodeBlock> Blocks { get; } = [];

    /// <summary>The lines outside code blocks.</summary>
    public List<string> Prose { get; } = [];

    private IEnumerable<string> RelativeLinks => Regex.Matches(string.Join('\n', Prose), @"\]\(([^):]+)\)")
        .Select(link => link.Groups[1].Value);

    /// <summary>As GitHub makes them: a repeated heading gets a number.</summary>
    private IEnumerable<string> Anchors => Prose.Where(line => Regex.IsMatch(line, "^#+ "))
        .Select(line => Regex.Replace(line.TrimStart('#', ' ').ToLowerInvariant(), @"[^\w -]", "").Replace(' ', '-'))
        .GroupBy(anchor => anchor)
        .SelectMany(same => same.Select((anchor, index) => index == 0 ? anchor : $"{anchor}-{index}"));

    public static Page InRepository(string name) => new(Path.Combine(Repository.Root, name));

    /// <summary>The links, in the pages of a directory and of its docs/, that lead to no file or to no heading.</summary>
    public static List<string> BrokenLinks(string root) =>
    [
        .. from path in Directory.GetFiles(root, "*.md").Concat(Directory.GetFiles(Path.Combine(root, "docs"), "*.md"))
           let page = new Page(path)
           from link in page.RelativeLinks
           where !page.Resolves(link, root)
           select $"{Path.GetRelativePath(root, path)}: {link}",
    ];

    private static IEnumerable<string> ReadBlock(Queue<string> lines, int indent)
    {
        for (string line = lines.Dequeue(); line.Trim() != "```"; line = lines.Dequeue())
            yield return line[Math.Min(indent, line.Length)..];
    }

    private bool Resolves(string link, string root)
    {
        string[] parts = link.Split('#', 2);
        string target = parts[0] is "" ? _path : Path.GetFullPath(parts[0], Path.GetDirectoryName(_path));
        if (!target.StartsWith($"{root}/", StringComparison.Ordinal) || !Path.Exists(target))
            return false;
        return parts is not [_, var anchor] || Path.GetExtension(target) != ".md" || new Page(target).Anchors.Contains(anchor);
    }
}
