using System.Text.RegularExpressions;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Settings.Table;

namespace ActorKv.Server.Tests.Settings;

public sealed partial class VariableTests : IDisposable
{
    private readonly Sandbox _box = new();

    public void Dispose() => _box.Dispose();

    [Fact]
    public void Every_setting_has_a_variable()
    {
        ServerSettings defaults = _box.Load().Settings;
        foreach (Setting setting in SettingsTable.Supported)
            _box.Variables[$"ACTORKV_{setting.Name.Replace('-', '_').ToUpperInvariant()}"] = setting.Get(defaults);
        Assert.Equal(Sandbox.Values(defaults), Sandbox.Values(_box.Load().Settings));
    }

    [Theory]
    [InlineData("port", "1", "2", "3")]
    [InlineData("save", "1 1", "2 2", "3 3")]
    public void A_variable_overrides_the_file_and_a_flag_overrides_both(
        string name, string inFile, string inVariable, string inFlag)
    {
        _box.Variables[$"ACTORKV_{name.ToUpperInvariant()}"] = inVariable;
        Assert.Contains($"{name}={inVariable}", Sandbox.Values(_box.LoadText($"{name} {inFile}").Settings));
        Assert.Contains($"{name}={inFlag}", Sandbox.Values(_box.LoadText($"{name} {inFile}", $"--{name}", inFlag).Settings));
    }

    [Theory]
    [InlineData("ACTORKV_SAVE", "900 1  300 10", "save=900 1 300 10")]
    [InlineData("ACTORKV_SAVE", "", "save=")]
    [InlineData("ACTORKV_SAVE", "\"\"", "save=")]
    [InlineData("ACTORKV_BIND", "127.0.0.1 -::1", "bind=127.0.0.1 -::1")]
    [InlineData("ACTORKV_REQUIREPASS", " a \"b # \\n", "requirepass= a \"b # \\n")]
    [InlineData("ACTORKV_REQUIREPASS", "tcp://secret", "requirepass=tcp://secret")]
    [InlineData("ACTORKV_REQUIREPASS", "é", "requirepass=\u00C3\u00A9")]
    [InlineData("ACTORKV_REQUIREPASS", "", "requirepass=")]
    public void A_value_may_be_empty_or_have_several_words(string variable, string value, string expected)
    {
        _box.Variables[variable] = value;
        Assert.Contains(expected, Sandbox.Values(_box.LoadText("requirepass old").Settings));
    }

    [Fact]
    public void Users_go_one_to_a_line_and_an_included_file_comes_first()
    {
        _box.Write("more.conf", "databases 3\nport 4");
        (_box.Variables["ACTORKV_DATABASES"], _box.Variables["ACTORKV_INCLUDE"]) = ("5", "more.conf");
        _box.Variables["ACTORKV_USER"] = "ann on \">two words\"\nbob off\n";
        ServerSettings settings = _box.Load().Settings;
        Assert.Equal((5, 4), (settings.Node.Databases, settings.Port));
        Assert.Equal(["ann|on|>two words", "bob|off"], settings.Users.Select(user => string.Join('|', user.Values)));
    }

    [Theory]
    [InlineData("ACTORKV_APPENDONLI", "secret", "did you mean ACTORKV_APPENDONLY")]
    [InlineData("ACTORKV_", "secret", "unknown setting")]
    [InlineData("ACTORKV_HTPP_PORT", "9121", "ACTORKV_HTTP_PORT")]
    [InlineData("ACTORKV_PORT", "", "0 to 65535")]
    [InlineData("ACTORKV_USER", "ann \">secret", "quote")]
    [InlineData("ACTORKV_CLUSTER_ENABLED", "yes", "cluster-enabled")]
    public void A_fault_names_the_variable(string variable, string value, string cause)
    {
        _box.Variables[variable] = value;
        string message = _box.Refusal("");
        Assert.StartsWith($"environment variable {variable}: ", message);
        Assert.Contains(cause, message);
        Assert.DoesNotContain("secret", message);
    }

    [Theory]
    [InlineData("ACTORKV")]
    [InlineData("ACTORKV_HTTP")]
    [InlineData("ACTORKV_CACHE_1")]
    public void What_Kubernetes_injects_for_a_service_is_passed_over(string service)
    {
        string[] defaults = Sandbox.Values(_box.Load().Settings);
        string[] links =
        [
            "SERVICE_HOST=192.0.2.1", "SERVICE_PORT=7000", "SERVICE_PORT_RESP_TLS=7000", "PORT=tcp://192.0.2.1:7000",
            "PORT_7000_TCP=tcp://192.0.2.1:7000", "PORT_7000_TCP_PROTO=tcp", "PORT_7000_TCP_PORT=7000",
            "PORT_7000_TCP_ADDR=192.0.2.1",
        ];
        foreach (string[] link in links.Select(link => link.Split('=')))
            _box.Variables[$"{service}_{link[0]}"] = link[1];
        Assert.Equal(defaults, Sandbox.Values(_box.Load().Settings));
    }

    [Fact]
    public void The_sample_file_loads_and_so_does_each_setting_that_it_suggests()
    {
        string sample = File.ReadAllText(Path.Combine(Repository.Root, "deploy", "actorkv.conf"))
            .Replace("/var/lib/actorkv", _box.Directory.Path);
        Assert.Contains("appendonly=yes", Sandbox.Values(_box.LoadText(sample).Settings));
        LoadedSettings whole = _box.LoadText(SuggestionMark().Replace(sample, ""));
        Assert.Contains("tls-port=6390", Sandbox.Values(whole.Settings));
        Assert.Empty(whole.Notices);
    }

    [GeneratedRegex("^#(?=[a-z])", RegexOptions.Multiline)]
    private static partial Regex SuggestionMark();
}
