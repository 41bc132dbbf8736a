using ActorKv.EndToEnd.Tests.Tools;

namespace ActorKv.EndToEnd.Tests.Manual;

/// <summary>Runs the manual's commands as they are written, one section at a time.</summary>
public sealed class ExampleTests
{
    private const string Readme = "README.md";
    private const string Backup = "docs/backup.md";
    private const string Upgrading = "docs/upgrading.md";
    private const string Hello = "\"hello\"";

    /// <summary>Every other code block of these pages is run.</summary>
    private static readonly (string Page, string FirstLine, string Reason)[] NotRun =
    [
        (Readme, "tests/run", "It runs this test."),
        (Upgrading, "mkdir /opt/actorkv.new", "It needs systemd, and changes the machine's /opt and /etc."),
    ];

    public static IEnumerable<object[]> Sections =>
        from page in new[] { Readme, Backup, Upgrading }
        from section in BlocksToRun(page).Select(block => block.Section).Distinct()
        select new object[] { page, section };

    [Theory]
    [MemberData(nameof(Sections))]
    public void Commands_work_as_written_and_print_what_is_shown(string page, string section)
    {
        using var terminal = new Terminal(page == Readme ? "artifacts/bin/ActorKv.Server/release" : null);
        SetUp(terminal, page, section);
        Follow(terminal, page, section);
        CheckResult(terminal, section);
    }

    [Fact]
    public void Blocks_that_are_listed_as_not_run_still_exist() => Assert.All(
        NotRun, entry => Assert.Single(Page.InRepository(entry.Page).Blocks, block => block.Lines[0] == entry.FirstLine));

    private static IEnumerable<CodeBlock> BlocksToRun(string page) => Page.InRepository(page).Blocks
        .Where(block => !NotRun.Any(entry => (entry.Page, entry.FirstLine) == (page, block.Lines[0])));

    private static void Follow(Terminal terminal, string page, string section)
    {
        IEnumerable<CodeBlock> blocks = BlocksToRun(page).Where(block => block.Section == section);
        foreach (ShownCommand command in blocks.SelectMany(block => block.Commands))
        {
            // The tools begin an error with their name.
            bool fails = command.Output?.StartsWith("actorkv: ", StringComparison.Ordinal) == true;
            terminal.Run(command, expectedCode: fails ? 1 : 0);
            DoWhatTheTextSaysNext(terminal, section, command.Line);
        }
    }

    /// <summary>Brings about the situation that a section starts from.</summary>
    private static void SetUp(Terminal terminal, string page, string section)
    {
        switch (page, section)
        {
            case (Readme, _) or (Backup, ""):
                break;
            case (Backup, "Restore"):
                ExampleFiles.WriteMarchFirst(terminal["data"]);
                break;
            case (Backup, "Leaving out what is unsupported"):
                ExampleFiles.WriteWithModuleData(terminal["old"]);
                break;
            case (Backup, "Repair"):
                Follow(terminal, Backup, "");
                terminal.Run("redis-cli save && redis-cli set later write");
                terminal.Run("redis-cli shutdown nosave");
                Operator.Edit(terminal["data/appendonly.aof"], aof => aof.Replace("hello", "jello"));
                break;
            case (Upgrading, "Moving in from Redis or Valkey"):
                terminal.Run("mkdir data");
                terminal.Run("redis-server --dir data --appendonly yes");
                terminal.Run("redis-cli set greeting hello");
                break;
            default:
                Follow(terminal, Backup, "");
                break;
        }
    }

    /// <summary>The steps that a page gives in words, between its commands.</summary>
    private static void DoWhatTheTextSaysNext(Terminal terminal, string section, string line)
    {
        switch (section, line.Split(' '))
        {
            // The section's second method needs a flush of its own, and a write after it.
            case ("Undoing a flush", ["redis-cli", "get", ..]) when !File.Exists(terminal["appendonly.aof.copy"]):
                terminal.Run("redis-cli flushall && redis-cli set later write");
                break;
            case ("Undoing a flush", ["grep", ..]):
                Operator.Edit(terminal["data/appendonly.aof"], aof => aof.Replace("*1\r\n$8\r\nflushall\r\n", ""));
                break;
            case ("Editing the AOF", ["redis-cli", "shutdown"]):
                Operator.Edit(terminal["data/appendonly.aof"], aof => aof.Replace("hello", "howdy"));
                break;
        }
    }

    /// <summary>What a section promises, beyond the output that it shows.</summary>
    private static void CheckResult(Terminal terminal, string section)
    {
        switch (section)
        {
            case "Undoing a flush" or "Repair":
                Assert.Equal("\"write\"", terminal.Run("redis-cli get later"));
                break;
            case "Restore":
                Assert.Equal(Hello, terminal.Run("redis-cli -p 6380 get greeting"));
                break;
            case "History":
                Assert.EndsWith("-dump.rdb", terminal.Run("redis-cli save && redis-cli save && ls data/history"));
                break;
            case "Leaving out what is unsupported":
                terminal.Run("actorkv --dir copy");
                Assert.Equal(Hello, terminal.Run("redis-cli get greeting"));
                break;
        }
    }
}
