using System.Text.Json;

namespace ActorKv.EndToEnd.Tests.Shipping;

/// <summary>A two-stage Dockerfile with one instruction to a line, carried out without Docker.</summary>
internal sealed class ImageRecipe(string path)
{
    private const int PublishLimitInSeconds = 1800;

    private readonly string[] _stages = File.ReadAllText(path).Split("\nFROM ")[1..];

    public Dictionary<string, string> Variables =>
        Arguments(^1, "ENV").Select(line => line.Split('=', 2)).ToDictionary(pair => pair[0], pair => pair[1]);

    public string[] EntryPoint => JsonSerializer.Deserialize<string[]>(Final("ENTRYPOINT"));

    public string[] HealthCheck => JsonSerializer.Deserialize<string[]>(Final("HEALTHCHECK").Split(" CMD ")[1]);

    public string Final(string instruction) => Assert.Single(Arguments(^1, instruction));

    /// <summary>Runs the first stage on a copy of the sources, so that it leaves the tests' own build alone.</summary>
    public void Publish(TempDirectory workspace, string output)
    {
        string[] admitted = File.ReadAllLines(Path.Combine(Repository.Root, ".dockerignore"));
        foreach (string[] words in Arguments(0, "COPY").Select(line => line.Split(' ')))
        {
            Assert.All(words[..^1], source => Assert.Contains($"!{source}", admitted));
            Assert.Equal(
                (0, ""), Shell.Run($"cd '{Repository.Root}' && cp -r {string.Join(' ', words[..^1])} '{workspace[words[^1]]}'"));
        }

        // A build server would outlive the test.
        string publish = Assert.Single(Arguments(0, "RUN")).Replace(" /app", $" '{output}' --disable-build-servers");
        (int exitCode, string messages) =
            Shell.Run($"cd '{workspace.Path}' && {publish}", TimeSpan.FromSeconds(PublishLimitInSeconds));
        Assert.True(exitCode == 0, messages);
    }

    private IEnumerable<string> Arguments(Index stage, string instruction) => _stages[stage].Split('\n')
        .Where(line => line.StartsWith($"{instruction} ", StringComparison.Ordinal))
        .Select(line => line[(instruction.Length + 1)..]);
}
