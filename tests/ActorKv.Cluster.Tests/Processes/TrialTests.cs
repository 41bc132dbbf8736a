using System.Diagnostics;
using System.Net.NetworkInformation;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using ActorKv.EndToEnd.Tests.Shipping;

namespace ActorKv.Cluster.Tests.Processes;

public sealed class TrialTests : IDisposable
{
    private readonly TempDirectory _home = new();
    private readonly List<Process> _started = [];

    public void Dispose()
    {
        _started.ForEach(process => process.Kill());
        _started.ForEach(process => process.WaitForExit());
        _home.Dispose();
    }

    /// <summary>As plain processes: a loopback address stands for each service's name, and a free port for each port.</summary>
    [SkippableFact]
    public void The_compose_profile_forms_a_cluster_that_a_client_on_the_host_can_use()
    {
        var image = new ImageRecipe(Path.Combine(Repository.Root, "deploy", "Dockerfile"));
        int busPort = ServerProcess.FreePort();
        List<Dictionary<string, string>> nodes = [];
        foreach ((string name, JsonNode service) in ComposeFile.Services("--profile cluster")
            .Where(service => $"{service.Value["profiles"]}".Contains("cluster")))
        {
            static string AsAddresses(string text) => Regex.Replace(text, @"node(\d)", "127.0.0.1$1");
            Dictionary<string, string> variables = image.Variables;
            foreach ((string variable, JsonNode value) in service["environment"].AsObject())
                variables[variable] = AsAddresses($"{value}").Replace(":16379", $":{busPort}");
            Assert.Contains($"127.0.0.1:{variables["ACTORKV_CLUSTER_ANNOUNCE_PORT"]}:6379", $"{service["ports"]}");
            Assert.Equal($"{name}:{variables["ACTORKV_DIR"]}:rw", $"{Assert.Single(service["volumes"].AsArray())}");

            variables["ACTORKV_PORT"] = variables["ACTORKV_CLUSTER_ANNOUNCE_PORT"] = $"{ServerProcess.FreePort()}";
            (variables["ACTORKV_HTTP_PORT"], variables["ACTORKV_CLUSTER_PORT"]) = ($"{ServerProcess.FreePort()}", $"{busPort}");
            (variables["ACTORKV_DIR"], variables["ACTORKV_BIND"]) =
                (Directory.CreateDirectory(_home[name]).FullName, $"{AsAddresses(name)} 127.0.0.1");
            Run(image.EntryPoint, variables);
            nodes.Add(variables);
        }

        string login = $"REDISCLI_AUTH='{ComposeFile.Password}'";
        string port = nodes[0]["ACTORKV_PORT"];
        Assert.Equal(6, nodes.Count);
        Wait.Until(
            () =>
                Regex.Count(Shell.Run($"sleep 1; {login} {ServerProcess.ActorKvProgram} cluster status --port {port}").Output,
                    @"127.0.0.1:\d+ .* up") == 6);
        Assert.Equal("OK\nOK\nOK", Shell.Run($"for key in a b c; do {login} redis-cli -c -p {port} set $key 1; done").Output);
        Assert.True(Run(image.HealthCheck, nodes[^1]).WaitForExit(Wait.Limit) && _started[^1].ExitCode == 0);
    }

    /// <summary>As in containers, the nodes have the same ports at different addresses, and announce other ports.</summary>
    [SkippableFact]
    public void The_unsharded_compose_profile_sends_Sentinel_clients_to_the_published_ports_and_proxies_within_its_network()
    {
        var image = new ImageRecipe(Path.Combine(Repository.Root, "deploy", "Dockerfile"));
        Dictionary<string, string> free = ((string[])["6379", "16379", "6380", "26379", "9121"])
            .ToDictionary(port => port, _ => $"{ServerProcess.FreePort()}");
        List<Dictionary<string, string>> nodes = [];
        foreach ((string name, JsonNode service) in ComposeFile.Services("--profile unsharded")
            .Where(service => $"{service.Value["profiles"]}".Contains("unsharded")))
        {
            Dictionary<string, string> variables = image.Variables;
            foreach ((string variable, JsonNode value) in service["environment"].AsObject())
                variables[variable] = $"{value}";
            string Given(string setting) => variables[$"ACTORKV_{setting}"];
            Assert.All(
            [
                $"127.0.0.1:{Given("CLUSTER_ANNOUNCE_PORT")}:6379", $"127.0.0.1:702{name[^1]}:{Given("CLUSTER_PROXY_PORT")}",
                $"127.0.0.1:{Given("CLUSTER_ANNOUNCE_SENTINEL_PORT")}:{Given("SENTINEL_PORT")}",
            ], published => Assert.Contains(published, $"{service["ports"]}"));
            Assert.Equal($"{name}:{Given("DIR")}:rw", $"{Assert.Single(service["volumes"].AsArray())}");

            (variables["ACTORKV_PORT"], variables["ACTORKV_CLUSTER_PORT"], variables["ACTORKV_BIND"]) = ("6379", "16379", name);
            variables = variables.ToDictionary(each => each.Key, each => Regex.Replace(
                each.Value.Replace("unsharded", "127.0.0.2"), @"\d+",
                number => free.GetValueOrDefault(number.Value, number.Value)));
            variables["ACTORKV_DIR"] = Directory.CreateDirectory(_home[name]).FullName;
            Run(image.EntryPoint, variables);
            nodes.Add(variables);
        }

        string Cli(int node, string port, string command) =>
            Shell.Run($"REDISCLI_AUTH='{ComposeFile.Password}' redis-cli -h 127.0.0.2{node} -p {free[port]} {command}").Output;
        Assert.Equal(3, nodes.Count);
        Assert.All([1, 2, 3], node => Wait.Until(() => Cli(node, "6379", "ping") == "PONG"));
        Assert.All([1, 2, 3], node => Wait.Until(() => Cli(node, "6380", $"-n 3 sadd nodes {node}") is "0" or "1"));
        int primary = Assert.Single([1, 2, 3], node => Cli(node, "6379", "role").StartsWith("master"));
        Assert.Equal("3", Cli(primary, "6379", "-n 3 scard nodes"));
        Assert.Equal($"127.0.0.1\n701{primary}", Cli(1, "26379", "sentinel get-master-addr-by-name mymaster"));
        Assert.Equal(["7032", "7033"],
            Regex.Matches(Cli(1, "26379", "sentinel sentinels mymaster"), @"(?<=\nport\n)\d+")
                .Select(port => port.Value).Order());
        Assert.True(Run(image.HealthCheck, nodes[^1]).WaitForExit(Wait.Limit) && _started[^1].ExitCode == 0);
    }

    [Theory]
    [InlineData("")]
    [InlineData("--unsharded")]
    public void The_script_starts_and_stops_the_same_cluster(string option)
    {
        HashSet<int> taken =
            [.. IPGlobalProperties.GetIPGlobalProperties().GetActiveTcpListeners().Select(listener => listener.Port)];
        int first = Enumerable.Range(7101, 1000)
            .First(port => !Enumerable.Range(port, 23).Any(each => taken.Contains(each) || taken.Contains(each + 10_000)));
        string script =
            $"ACTORKV='{ServerProcess.ActorKvProgram}' CLUSTER_DIR='{_home.Path}' FIRST_PORT={first} "
            + $"'{Repository.Root}/deploy/local-cluster' {option}";
        try
        {
            Assert.Matches($@"(?s)^The cluster is up.*:{first} .*primary", Shell.Run($"{script} start", 2 * Wait.Limit).Output);
            if (option is "")
            {
                Assert.Equal("OK", Shell.Run($"redis-cli -c -p {first} set key value").Output);
            }
            else
            {
                Assert.Equal("OK", Shell.Run($"redis-cli -p {first + 12} -n 1 mset a 1 b 2").Output);
                Assert.Equal(
                    $"127.0.0.1\n{first}",
                    Shell.Run($"redis-cli -p {first + 22} sentinel get-master-addr-by-name mymaster").Output);
            }
        }
        finally
        {
            Assert.Equal((0, ""), Shell.Run($"{script} stop"));
        }

        Assert.All(Directory.GetDirectories(_home.Path),
            node => Assert.Contains("bye bye", File.ReadAllText(Path.Combine(node, "log"))));
    }

    private Process Run(string[] command, Dictionary<string, string> variables)
    {
        var start = new ProcessStartInfo(ServerProcess.ActorKvProgram, command[1..]) { RedirectStandardOutput = true };
        foreach ((string name, string value) in variables)
            start.Environment[name] = value;
        _started.Add(Process.Start(start));
        _started[^1].BeginOutputReadLine();
        return _started[^1];
    }
}
