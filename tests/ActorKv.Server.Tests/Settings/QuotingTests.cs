using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Settings.Table;

namespace ActorKv.Server.Tests.Settings;

/// <summary>Quotes, spaces and empty strings in values, as they arrive through shells, Compose files and Helm charts.</summary>
public sealed class QuotingTests : IDisposable
{
    private readonly Sandbox _box = new();

    public void Dispose() => _box.Dispose();

    [Theory]
    [InlineData("save", "\"\"")]
    [InlineData("save", "''")]
    [InlineData("save", "\"900\" '1'")]
    [InlineData("save", "900\n1")]
    [InlineData("save", " 900  1 ")]
    [InlineData("save", "1 2", "--save", "\"\"")]
    [InlineData("save", "1 2", "--save", " ")]
    [InlineData("client-output-buffer-limit", "\"normal\" 1 2 '3'")]
    [InlineData("shutdown-on-sigint", "\"default\"")]
    [InlineData("oom-score-adj-values", "\"0\" 200 800")]
    [InlineData("latency-tracking-info-percentiles", "\"\"")]
    [InlineData("proc-title-template", "{title} \"x\" it's")]
    [InlineData("masterauth", "\"\"")]
    [InlineData("masterauth", " 'a b' \\n")]
    [InlineData("maxmemory", "")]
    public void Flag_gives_the_value_that_it_gives_in_Redis(string name, params string[] values)
    {
        using var redis = ServerProcess.Redis(_box.Directory.Path, ["--save", "", $"--{name}", .. values]);
        using RespConnection connection = redis.Connect();
        string expected = connection.Must("CONFIG", "GET", name).Texts[1];
        Assert.Equal(expected, SettingsTable.ByName[name].Get(_box.Load([$"--{name}", .. values]).Settings));
    }

    [Theory]
    [InlineData("save", "\"\"", "")]
    [InlineData("bind", "\"127.0.0.1\" '-::1'", "127.0.0.1 -::1")]
    [InlineData("replicaof", "\"localhost\" \"7\"", "localhost 7")]
    [InlineData("maxmemory", "", "0")]
    public void Quoted_words_read_the_same_in_a_flag_a_variable_and_a_file(string name, string value, string expected)
    {
        Assert.Contains($"{name}={expected}", Sandbox.Values(_box.Load($"--{name}", value).Settings));
        string line = $"{name} \"{value.Replace("\"", "\\\"")}\"";
        Assert.Contains($"{name}={expected}", Sandbox.Values(_box.LoadText(line).Settings));
        _box.Variables[$"ACTORKV_{name.ToUpperInvariant()}"] = value;
        Assert.Contains($"{name}={expected}", Sandbox.Values(_box.Load().Settings));
    }

    /// <summary>Redis takes this for no rules, and stops saving without a word.</summary>
    [Fact]
    public void Open_quote_in_the_save_rules_is_refused() => Assert.Contains(
        "save: a quote is not closed", Assert.Throws<SettingsException>(() => _box.Load("--save", "\"900 1")).Message);

    [Fact]
    public void Config_set_reads_no_quotes_as_in_Redis()
    {
        _box.Start(_box.Load("--maxmemory", "1gb"));
        Assert.EndsWith("Invalid save parameters", _box.Call("CONFIG", "SET", "save", "\"\"").Text);
        _box.Must("CONFIG", "SET", "maxmemory", "");
        Assert.Equal("0", _box.Must("CONFIG", "GET", "maxmemory").Texts[1]);
    }
}
