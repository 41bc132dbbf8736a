using System.Security.Cryptography.X509Certificates;
using System.Text;
using ActorKv.EndToEnd.Tests.Replication;

namespace ActorKv.EndToEnd.Tests;

/// <summary>Every text file that the node reads, as editors and shells on other systems leave it.</summary>
public sealed class TextFileTests : ReplicationTest
{
    public static TheoryData<string, string, string> Forms => new()
    {
        { "utf-8", "", "\r" },
        { "utf-8", "\uFEFF", "\r\n" },
        { "utf-16LE", "\uFEFF", "\r\n" },
        { "utf-16BE", "", "\n" },
    };

    [Theory]
    [MemberData(nameof(Forms))]
    public void Every_file_reads_the_same_and_survives_being_saved(string encoding, string mark, string lineEnd)
    {
        (TestCertificates ours, TestCertificates other) = (Own(new TestCertificates()), Own(new TestCertificates()));
        int tlsPort = ServerProcess.FreePort();
        byte[] Encode(string text) => Encoding.GetEncoding(encoding).GetBytes(mark + text.ReplaceLineEndings(lineEnd));
        void Write(string name, params string[] joined) => File.WriteAllBytes(Home[name], [.. joined.SelectMany(Encode)]);
        Write("more.conf", "# more\nmaxmemory 3gb\n");
        Write("users.acl", "# users\nuser ann on >pässword ~* +ping\nuser bob off\n");
        Write("akka.hocon", "# Akka\nakka.loglevel = INFO\nakka.log-config-on-start = on\nprobe = \"é x\"\n");
        Write("node.pem", File.ReadAllText(ours.Certificate));
        Write("node.key", File.ReadAllText(ours.Key));
        Write("ca.pem", File.ReadAllText(other.Authority) + "\n", File.ReadAllText(ours.Authority));
        Write("redis.conf", $"""
            # café
            dir {Home.Path}
            include more.conf
            masterauth "é b"
            aclfile users.acl
            hocon akka.hocon
            loglevel debug
            tls-port {tlsPort}
            tls-cert-file node.pem
            tls-key-file node.key
            tls-ca-cert-file ca.pem
            """);

        Running first = Start(Home["redis.conf"]);
        AssertRead(first);
        first.Process.WaitForOutput("probe : \"é x\"");
        first.Set("maxclients", 77);
        first.Must("CONFIG", "REWRITE");
        first.Must("ACL", "SAVE");
        first.ShutDown();
        Assert.StartsWith("# café\n", File.ReadAllText(Home["redis.conf"]), StringComparison.Ordinal);

        Running second = Start(Home["redis.conf"]);
        AssertRead(second);
        Assert.Equal("77", second.Must("CONFIG", "GET", "maxclients").Texts[1]);

        void AssertRead(Running node)
        {
            Assert.Equal("3221225472", node.Must("CONFIG", "GET", "maxmemory").Texts[1]);
            Assert.Equal("\u00C3\u00A9 b", node.Must("CONFIG", "GET", "masterauth").Texts[1]);
            Assert.Equal(["ann", "bob", "default"], node.Must("ACL", "USERS").Texts);
            using RespConnection ann = node.Process.Connect();
            ann.Must("AUTH", "ann", "p\u00C3\u00A4ssword");

            // The tool reads the same files. It gets this answer only after both sides have trusted each other.
            (_, string output) = Shell.Run($"{ServerProcess.ActorKvProgram} cluster status --port {tlsPort} --tls "
                + $"--cacert {Home["ca.pem"]} --cert {Home["node.pem"]} --key {Home["node.key"]}");
            Assert.Contains("cluster support disabled", output, StringComparison.Ordinal);
        }
    }

    [Fact]
    public void Hocon_value_in_a_code_page_is_refused_and_a_comment_is_not()
    {
        File.WriteAllText(Home["akka.hocon"], "probe = \"café\"\n", Encoding.Latin1);
        Assert.Matches("hocon: .* not UTF-8", Refusal(Home, "--hocon", Home["akka.hocon"]));
        File.WriteAllText(Home["akka.hocon"], "# café\n", Encoding.Latin1);
        Assert.Equal("PONG", Start("--hocon", Home["akka.hocon"]).Must("PING").Text);
    }

    [Fact]
    public void File_that_cannot_be_used_is_told_with_its_setting()
    {
        Assert.Contains("the aclfile", Refusal(Home, "--aclfile", "missing"), StringComparison.Ordinal);
        File.WriteAllText(Home["akka.hocon"], "include \"other.conf\"\n");
        Assert.Matches("hocon: .* can't include", Refusal(Home, "--hocon", Home["akka.hocon"]));
    }

    [Fact]
    public void Authority_is_never_passed_over_in_silence()
    {
        TestCertificates ours = Own(new TestCertificates());
        string pem = File.ReadAllText(ours.Authority);
        Running node = Start([.. ours.ServerFlags, "--tls-port", $"{ServerProcess.FreePort()}"]);
        string Use(string setting, string path) => node.Call("CONFIG", "SET", setting, path).Text;

        File.WriteAllText(Home["cut.pem"], $"{pem}\n{pem[..200]}\n");
        Assert.Contains("2 certificates, of which 1", Use("tls-ca-cert-file", Home["cut.pem"]), StringComparison.Ordinal);
        File.WriteAllText(Home["glued.pem"], pem + pem);
        Assert.Equal("OK", Use("tls-ca-cert-file", Home["glued.pem"]));

        TempDirectory store = NewDirectory();
        using var authority = X509Certificate2.CreateFromPem(pem);
        File.WriteAllBytes(store["ca.der"], authority.RawData);
        Assert.Contains("convert it to PEM", Use("tls-ca-cert-file", store["ca.der"]), StringComparison.Ordinal);
        Assert.Equal("OK", Use("tls-ca-cert-dir", store.Path));
    }

    [Fact]
    public void Replication_position_is_read_in_any_form_or_passed_over_with_a_warning()
    {
        Running primary = StartRedis("--repl-diskless-sync-delay", "0");
        string[] settings = [.. Logging, .. Following(primary.Process.Port)];
        Running replica = Start(settings);
        AwaitSync(primary, replica);
        void RestartWith(Func<string, string> edit)
        {
            replica.ShutDown();
            File.WriteAllText(Home["actorkv.replication"], edit(File.ReadAllText(Home["actorkv.replication"])), Encoding.Unicode);
            replica = Start(settings);
            AwaitSync(primary, replica);
        }

        RestartWith(text => text.ReplaceLineEndings("\r\n"));
        Assert.Equal(("1", "1"), Syncs(primary));
        RestartWith(text => text[..^3]);
        Assert.Equal(("2", "1"), Syncs(primary));
        replica.Process.WaitForOutput("actorkv.replication is damaged");
    }
}
