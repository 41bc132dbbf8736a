using System.Text;
using ActorKv.Hosting.Settings;
using ActorKv.Hosting.Settings.Table;

namespace ActorKv.Server.Tests.Settings;

/// <summary>An error names the setting, whichever way it came.</summary>
public sealed class ErrorNameTests : IDisposable
{
    private const string Bad = "?\u0001";

    private readonly Sandbox _box = new();

    public void Dispose() => _box.Dispose();

    [Theory]
    [InlineData("frobnicate", "yes")]
    [InlineData("frobnicate", "")]
    [InlineData("appendonlyfile", "yes")]
    [InlineData("requirepassword", "x")]
    [InlineData("search.max-results", "1")]
    [InlineData("größe", "1")]
    [InlineData("a-name-that-is-longer-than-any-that-redis-has-had-so-far", "1")]
    public void Unknown_setting_is_named(string name, string value) =>
        Assert.All(Errors(name, value), error => Assert.Contains($"unknown setting '{name}'", error));

    [Theory]
    [InlineData("save", "\"900 1")]
    [InlineData("appendfsync", "\"always")]
    [InlineData("appendfsync", "")]
    public void Setting_with_an_open_quote_or_no_value_is_named(string name, string value) =>
        Assert.All(Errors(name, value), error => Assert.Contains($": {name}: ", error));

    [Fact]
    public void Every_setting_that_refuses_a_value_is_named()
    {
        ServerSettings initial = _box.Load().Settings;
        Setting[] strict =
            [.. SettingsTable.ByName.Values.Where(row => Record.Exception(() => row.Set(initial, Bad)) is not null)];
        Assert.InRange(strict.Length, 80, 1000);
        Assert.All(strict, row => Assert.All(Errors(row.Name, Bad), error => Assert.Contains($": {row.Name}: ", error)));
    }

    [Theory]
    [InlineData("requirepasshunter2")]
    [InlineData("masterauth\"hunter2")]
    [InlineData("requirpass\u00c2\u00a0hunter2")]
    [InlineData("user ann on\nhunter2")]
    [InlineData("tls-key-file-pass a\nhunter2'")]
    public void What_may_be_a_password_is_not_taken_for_a_name(string text) =>
        Assert.DoesNotContain("hunter", _box.Refusal(text));

    private IEnumerable<string> Errors(string name, string value)
    {
        byte[] text = Encoding.UTF8.GetBytes($"port 1\n{name} {value}\n");
        File.WriteAllBytes(_box.Directory["bad.conf"], text);
        _box.Write("outer.conf", "include bad.conf");
        string[][] commandLines =
            [["bad.conf"], ["outer.conf"], ["-"], value is "" ? [$"--{name}"] : [$"--{name}", value], [$"--{name} {value}"]];
        return
        [
            .. commandLines.Select(args => Error(args, [])),
            Error([], new() { [$"ACTORKV_{name.Replace('-', '_').ToUpperInvariant()}"] = value }),
        ];

        string Error(string[] args, Dictionary<string, string> variables) => Assert.Throws<SettingsException>(
            () => SettingsLoader.Load(args, _box.Directory.Path, () => new MemoryStream(text), variables)).Message;
    }
}
