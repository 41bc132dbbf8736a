using System.Net;
using ActorKv.V1;
using Grpc.Core;
using Grpc.Health.V1;
using Grpc.Reflection.V1;
using ServingStatus = Grpc.Health.V1.HealthCheckResponse.Types.ServingStatus;

namespace ActorKv.EndToEnd.Tests.Rpc;

public sealed class GatewayTests(GrpcNode node) : GrpcTest(node)
{
    [Fact]
    public void Every_call_needs_its_own_credentials_but_for_health()
    {
        Metadata reader = NewUser("~public:* +get");
        Configure("requirepass", "open sesame");
        Assert.Equal("default", Execute("ACL WHOAMI", new Metadata { { "authorization", "Bearer open sesame" } }));
        Assert.Equal("nil", Execute("GET public:1", reader));
        Fails(StatusCode.PermissionDenied, () => Execute("GET secret", reader));
        Fails(StatusCode.PermissionDenied, () => Data.Get(new GetRequest { Key = B("public:1"), Database = 1 }, reader));
        Fails(StatusCode.PermissionDenied, () => Files.Status(new StatusRequest(), reader));
        Fails(StatusCode.Unauthenticated, () => Execute("PING"));
        Fails(StatusCode.Unauthenticated, () => Files.Status(new StatusRequest()));
        foreach (string header in (string[])["Bearer wrong", "open sesame", "Bearer", "Basic !", "Basic b3Blbg=="])
            Fails(StatusCode.Unauthenticated, () => Execute("PING", new Metadata { { "authorization", header } }));
        Assert.Equal(ServingStatus.Serving, new Health.HealthClient(Node.Channel).Check(new HealthCheckRequest()).Status);
    }

    [Fact]
    public void Calls_count_against_maxclients()
    {
        Configure("maxclients", 1);
        Fails(StatusCode.ResourceExhausted, () => Execute("PING"));
    }

    [Fact]
    public async Task What_a_web_page_can_send_is_refused()
    {
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        using var body = new ByteArrayContent(new byte[5]) { Headers = { { "Content-Type", "application/grpc" } } };
        using HttpResponseMessage plain = await http.PostAsync($"http://127.0.0.1:{Node.Port}/actorkv.v1.KeyValue/Set", body);
        Assert.Equal(HttpStatusCode.BadRequest, plain.StatusCode);
        Fails(StatusCode.PermissionDenied, () => Execute("SET k v", new Metadata { { "origin", "https://example.test" } }));
        Assert.Equal(":0", Execute("DBSIZE"));
    }

    [Fact]
    public async Task Reflection_describes_the_contract()
    {
        using var stream = new ServerReflection.ServerReflectionClient(Node.Channel).ServerReflectionInfo(deadline: Soon);
        await stream.RequestStream.WriteAsync(new ServerReflectionRequest { ListServices = "" });
        Assert.Superset(
            new HashSet<string> { "actorkv.v1.KeyValue", "actorkv.v1.Persistence", "grpc.health.v1.Health" },
            (await Next(stream.ResponseStream)).ListServicesResponse.Service.Select(service => service.Name).ToHashSet());
        await stream.RequestStream.WriteAsync(new ServerReflectionRequest { FileByFilename = "actorkv/v1/actorkv.proto" });
        Assert.NotEmpty((await Next(stream.ResponseStream)).FileDescriptorResponse.FileDescriptorProto);
    }

    [Fact]
    public async Task A_node_that_cannot_save_is_unhealthy_refuses_writes_and_outlives_a_signal()
    {
        int port = ServerProcess.FreePort();
        Running server = Start("--grpc-port", $"{port}", "--save", "3600 1");
        using var channel = GrpcNode.ChannelTo(port);
        (var data, var files) = (new KeyValue.KeyValueClient(channel), new V1.Persistence.PersistenceClient(channel));
        using var health = new Health.HealthClient(channel).Watch(new HealthCheckRequest(), deadline: Soon);
        Assert.Equal(ServingStatus.Serving, (await Next(health.ResponseStream)).Status);

        Directory.CreateDirectory(Path.Combine(Home[Dump], "in-the-way"));
        server.Must("BGSAVE");
        Assert.Equal(ServingStatus.NotServing, (await Next(health.ResponseStream)).Status);
        server.Process.Signal("TERM");
        Wait.Until(() => server.Process.Output.Contains("Can't exit", StringComparison.Ordinal));
        Fails(StatusCode.Unavailable, () => data.Set(new SetRequest()));
        Assert.StartsWith("MISCONF", files.Status(new StatusRequest()).WriteRefusal);

        Directory.Delete(Home[Dump], recursive: true);
        Wait.Until(() => !server.Call("SAVE").IsError);
        Assert.Equal(ServingStatus.Serving, (await Next(health.ResponseStream)).Status);
        server.Process.Signal("TERM");
        Assert.Equal(0, server.Process.WaitForExit());
    }

    [Fact]
    public async Task While_loading_only_status_and_health_answer()
    {
        // Opening a pipe that nobody writes to keeps the node loading.
        Assert.Equal(0, Shell.Run($"mkfifo '{Home[Dump]}'").ExitCode);
        int port = ServerProcess.FreePort();
        Own(ServerProcess.Launch(ServerProcess.ActorKvProgram, Home.Path, "--grpc-port", $"{port}"));
        Wait.Until(() => Record.Exception(() => new RespConnection(port).Dispose()) is null);
        using var channel = GrpcNode.ChannelTo(port);
        var files = new V1.Persistence.PersistenceClient(channel);

        Assert.True(files.Status(new StatusRequest(), deadline: Soon).Loading);
        Assert.Equal(ServingStatus.NotServing, new Health.HealthClient(channel).Check(new HealthCheckRequest()).Status);
        Assert.StartsWith("LOADING", Fails(StatusCode.Unavailable, () => new KeyValue.KeyValueClient(channel).Get(new GetRequest())).Status.Detail);
        await Fails(StatusCode.Unavailable, All(files.Backup(new BackupRequest()).ResponseStream));
    }

    [SkippableFact]
    public void Protected_mode_serves_only_loopback_until_there_is_a_password()
    {
        // The address exists only in a network namespace that holds nothing but this node.
        const string Outside = "192.0.2.1";
        const string SetUp = $"ip link set lo up && ip address add {Outside}/32 dev lo";
        Skip.If(Shell.Run($"unshare -rn sh -c '{SetUp}'").ExitCode != 0, "A network namespace can't be made here.");

        ServerProcess server = Own(ServerProcess.Launch("unshare", Home.Path, "-rn", "sh", "-c",
            $"{SetUp} && exec \"$0\" \"$@\" --bind 127.0.0.1 {Outside} --grpc-port 6380", ServerProcess.ActorKvProgram));
        Wait.Until(() => server.Output.Contains("Ready to accept", StringComparison.Ordinal));
        string Inside(string line) => Shell.Run($"nsenter -t {server.Id} -U -n --preserve-credentials {line}").Output;
        string backup = $"'{ServerProcess.ActorKvProgram}' backup '{Home["copy"]}' --host {Outside} --port 6380 --pass secret";

        Assert.Contains("DENIED", Inside(backup));
        Assert.Equal("OK", Inside($"redis-cli -p {server.Port} CONFIG SET requirepass secret"));
        Assert.Contains("is sound", Inside(backup));
    }

    [SkippableFact]
    public void A_synced_write_survives_a_power_cut_that_nothing_else_syncs_for()
    {
        Disks.LoopDisk disk = Own(new Disks.LoopDisk(megabytes: 16));
        int port = ServerProcess.FreePort();
        string[] settings = [.. Logging, "--appendfsync", "no", "--save", ""];
        using (ServerProcess.ActorKv(disk.Path, [.. settings, "--grpc-port", $"{port}"]))
        {
            using var channel = GrpcNode.ChannelTo(port);
            new KeyValue.KeyValueClient(channel).Set(new SetRequest { Key = B("k"), Value = B("kept"), Sync = true });
            disk.CutPower();
        }

        disk.Remount();
        Assert.Equal("kept", Own(new Running(ServerProcess.ActorKv(disk.Path, settings))).Must("GET", "k").Text);
    }

    [Fact]
    public void A_node_without_the_port_loads_none_of_its_libraries() =>
        Assert.DoesNotMatch(@"/(Grpc\.|Google\.Protobuf|Microsoft\.AspNetCore\.Server)[^/]*dll", File.ReadAllText($"/proc/{Start().Process.Id}/maps"));

    [Fact]
    public void A_port_that_is_taken_stops_the_start() => Assert.Contains("Can't listen", Refusal(Home, "--grpc-port", $"{Node.Port}"));

    [SkippableFact]
    public void A_JavaScript_client_needs_only_the_contract()
    {
        string packages = Path.Combine(Repository.Root, "artifacts", "npm-grpc");
        Skip.If(Shell.Run("command -v node && command -v npm").ExitCode != 0, "Node.js and npm are not installed.");
        if (!Directory.Exists(Path.Combine(packages, "node_modules", "@grpc", "proto-loader")))
        {
            (int code, string output) = Shell.Run($"npm install --prefix '{packages}' --ignore-scripts --no-audit @grpc/grpc-js@1 @grpc/proto-loader@0");
            Skip.If(code != 0, $"npm could not install @grpc/grpc-js: {output}");
        }

        Configure("requirepass", "sesame");
        string script = Path.Combine(Repository.Root, "tests", "ActorKv.EndToEnd.Tests", "Rpc", "client.js");
        string contract = Path.Combine(Repository.Root, "src", "ActorKv.Hosting", "Grpc", "actorkv", "v1", "actorkv.proto");
        Assert.Equal((0, "passed"), Shell.Run($"NODE_PATH='{packages}/node_modules' node '{script}' '{contract}' {Node.Port} sesame"));
    }
}
