using System.Text.Json.Nodes;

namespace ActorKv.EndToEnd.Tests.Shipping;

internal static class ComposeFile
{
    public const string Password = "two words";

    /// <summary>The services as docker-compose understands them. That needs no Docker engine.</summary>
    public static JsonObject Services(string options = "")
    {
        Skip.If(Shell.Run("command -v docker-compose && /usr/bin/python3 -c 'import yaml'").ExitCode != 0,
            "Needs docker-compose and python3-yaml.");
        using var scratch = new TempDirectory();
        string resolved = scratch["compose.yml"];
        (int exitCode, string output) = Shell.Run(
            $"cd '{Repository.Root}' && NODE_PASSWORD='{Password}' docker-compose -f docker-compose.yml {options} config > "
            + $"'{resolved}' && "
            + $"/usr/bin/python3 -c 'import json, sys, yaml; print(json.dumps(yaml.safe_load(sys.stdin)))' < '{resolved}'");
        Assert.True(exitCode == 0, output);
        return JsonNode.Parse(output.Split('\n')[^1])["services"].AsObject();
    }
}
