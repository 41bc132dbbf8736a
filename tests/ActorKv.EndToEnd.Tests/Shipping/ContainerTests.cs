using System.Diagnostics;
using System.Text.Json.Nodes;

namespace ActorKv.EndToEnd.Tests.Shipping;

/// <summary>The image and the compose file, as plain processes. Only paths, ports and the address are changed.</summary>
public sealed class ContainerTests : ServerTest
{
    [SkippableFact]
    public void Compose_publishes_on_loopback_only_and_mounts_files_that_exist()
    {
        JsonObject services = ComposeFile.Services("--profile monitoring --profile cluster --profile unsharded");
        Assert.Equal(["actorkv"], services.Where(service => service.Value["profiles"] is null).Select(service => service.Key));
        Assert.All(services.SelectMany(service => service.Value["ports"].AsArray()),
            port => Assert.Contains("127.0.0.1:", $"{port}"));
        string[] mounts =
            [.. services.SelectMany(service => service.Value["volumes"].AsArray()).Select(mount => $"{mount}".Split(':')[0])];
        Assert.Contains(mounts, Path.IsPathRooted);
        Assert.All(mounts.Where(Path.IsPathRooted), source => Assert.True(Path.Exists(source), source));
    }

    [SkippableFact]
    public void The_service_turns_healthy_runs_scripts_and_keeps_its_data_over_a_stop()
    {
        JsonNode service = ComposeFile.Services()["actorkv"];
        var image = new ImageRecipe(Path.Combine(Repository.Root, $"{service["build"]["dockerfile"]}"));
        Assert.Matches("^[1-9]", image.Final("USER"));
        Assert.All(["command", "entrypoint", "healthcheck"], overriding => Assert.Null(service[overriding]));

        Dictionary<string, string> variables = image.Variables;
        foreach ((string name, JsonNode value) in service["environment"].AsObject())
            variables[name] = $"{value}";
        Assert.Equal($"data:{variables["ACTORKV_DIR"]}:rw", $"{Assert.Single(service["volumes"].AsArray())}");

        TempDirectory workspace = Own(new TempDirectory());
        image.Publish(workspace, workspace["app"]);
        int port = ServerProcess.FreePort();
        foreach (string name in variables.Keys.Where(name => name.EndsWith("_PORT", StringComparison.Ordinal)).ToList())
            variables[name] = $"{ServerProcess.FreePort()}";
        (variables["ACTORKV_DIR"], variables["ACTORKV_BIND"], variables["ACTORKV_PORT"]) = (Home.Path, "127.0.0.1", $"{port}");

        Assert.Equal(1, CheckHealth());
        Live(client => client.Must("EVAL", "return redis.call('SET', KEYS[1], 6 * 7)", 1, "answer"));
        Assert.True(File.Exists(Home[Aof]) && File.Exists(Home[Dump]));
        Live(client => Assert.Equal("42", client.Call("GET", "answer").Text));

        void Live(Action<RespConnection> use)
        {
            using Process node = Run(image.EntryPoint);
            try
            {
                Wait.Until(() =>
                    node.HasExited ? throw new InvalidOperationException(node.StandardError.ReadToEnd()) : CheckHealth() == 0);
                using var client = new RespConnection(port);
                Assert.StartsWith("NOAUTH", client.Call("PING").Text);
                client.Must("AUTH", ComposeFile.Password);
                use(client);
                Shell.Run($"kill -TERM {node.Id}");
                Assert.Equal(0, ExitCodeOf(node));
            }
            finally
            {
                node.Kill();
            }
        }

        int CheckHealth()
        {
            using Process check = Run(image.HealthCheck);
            return ExitCodeOf(check);
        }

        Process Run(string[] command)
        {
            var start = new ProcessStartInfo(workspace.Path + command[0], command[1..])
            {
                RedirectStandardOutput = true,
                RedirectStandardError = true,
            };
            foreach ((string name, string value) in variables)
                start.Environment[name] = value;
            return Process.Start(start);
        }
    }

    private static int ExitCodeOf(Process process) =>
        process.WaitForExit(Wait.Limit) ? process.ExitCode : throw new TimeoutException();
}
