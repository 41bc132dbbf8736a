using System.Diagnostics;

namespace ActorKv.EndToEnd.Tests;

public sealed class TlsTests : IDisposable
{
    private readonly TempDirectory _directory = new();
    private readonly TestCertificates _ours = new();
    private readonly TestCertificates _theirs = new();
    private readonly int _port = ServerProcess.FreePort();

    [Fact]
    public void Only_clients_with_a_trusted_certificate_are_served_as_the_setting_says()
    {
        using ServerProcess node = Start(_ours.ServerFlags);
        using RespConnection plain = node.Connect();
        bool[] Served() => [.. new[] { _ours, _theirs, null }.Select(identity => Cli(_ours, identity, "PING") == "PONG")];

        Assert.Equal([true, false, false], Served());
        plain.Must("CONFIG", "SET", "tls-auth-clients", "optional");
        Assert.Equal([true, false, true], Served());
        plain.Must("CONFIG", "SET", "tls-auth-clients", "no");
        Assert.Equal([true, true, true], Served());

        using var unencrypted = new RespConnection(_port);
        Assert.ThrowsAny<Exception>(() => unencrypted.Must("SET", "plain", "1"));
        Assert.Equal(0, plain.Must("EXISTS", "plain").Integer);
    }

    [Fact]
    public void Values_of_any_size_pass_and_the_client_has_its_own_address()
    {
        using ServerProcess node = Start(_ours.ServerFlags);
        using RespConnection plain = node.Connect();
        string value = string.Concat(Enumerable.Range(0, 500_000));
        plain.Must("SET", "large", value);

        Assert.Equal(value, Cli(_ours, _ours, "GET", "large"));
        Assert.Equal("OK", Cli(_ours, _ours, "SET", "upload", value[..100_000]));
        Assert.Equal(value[..100_000], plain.Must("GET", "upload").Text);
        Assert.Contains($"laddr=127.0.0.1:{_port} ", Cli(_ours, _ours, "CLIENT", "INFO"), StringComparison.Ordinal);
        Wait.Until(() => plain.Info("clients")["connected_clients"] == "1");
    }

    [Fact]
    public void Certificates_change_at_run_time_all_or_nothing()
    {
        using var encrypted = new TestCertificates(keyPassword: "open sesame");
        using ServerProcess node = Start(_ours.ServerFlags);
        using RespConnection plain = node.Connect();

        Assert.Contains(
            "tls-key-file", plain.Call("CONFIG", "SET", "tls-cert-file", encrypted.Certificate).Text, StringComparison.Ordinal);
        Assert.Equal("PONG", Cli(_ours, _ours, "PING"));

        plain.Must("CONFIG", "SET", "tls-cert-file", encrypted.Certificate, "tls-key-file", encrypted.Key, "tls-key-file-pass",
            "open sesame");
        Assert.Equal("PONG", Cli(encrypted, _ours, "PING"));
        Assert.NotEqual("PONG", Cli(_ours, _ours, "PING"));
    }

    [Fact]
    public void Key_that_does_not_fit_stops_start_up()
    {
        using var node = ServerProcess.Launch(
            ServerProcess.ActorKvProgram, _directory.Path,
            [.. _ours.ServerFlags, "--tls-port", $"{_port}", "--tls-key-file", _theirs.Key]);

        Assert.Equal(1, node.WaitForExit());
        Assert.Contains($"tls-key-file: can't use {_theirs.Key}", node.Output, StringComparison.Ordinal);
    }

    public void Dispose()
    {
        _directory.Dispose();
        _ours.Dispose();
        _theirs.Dispose();
    }

    private ServerProcess Start(string[] flags) => ServerProcess.ActorKv(_directory.Path, ["--tls-port", $"{_port}", .. flags]);

    private string Cli(TestCertificates trusted, TestCertificates? identity, params string[] command)
    {
        string[] shown = identity is null ? [] : ["--cert", identity.Certificate, "--key", identity.Key];
        string[] args = ["-h", "127.0.0.1", "-p", $"{_port}", "--tls", "--cacert", trusted.Authority, .. shown, .. command];
        using var cli = Process.Start(
            new ProcessStartInfo("redis-cli", args) { RedirectStandardOutput = true, RedirectStandardError = true });
        return cli.StandardOutput.ReadToEnd().TrimEnd();
    }
}
